import type { Machine } from '@qom/devices';
import { type AddressSpace, RamRegion } from '@qom/ioport';
import type { Core } from '../core.js';
import { createInterpreter, type Interpreter } from '../execute/interpreter.js';
import { rehearse } from '../execute/rehearsal.js';
import { Access } from '../privileged/constants.js';
import type { TranslationOptions } from '../translate/settings.js';
import { Translator } from '../translate/translator.js';
import { CodeCache, SCRATCH } from './code-cache.js';
import { Frame, Frames } from './frames.js';
import { Tlb, TLBS, Zone } from './tlb.js';
import { Workspace } from './workspace.js';

/** A page table entry has 2^3 bytes. */
const PTE_SHIFT = 3;

const CLUSTERS = new WeakMap<Machine, Cluster>();
const SETTINGS = new WeakMap<Machine, Required<TranslationOptions>>();

/** The machine's own RAM, or else the largest that is mapped. */
function mainRamOf({ memoryBackend, memory }: Machine): RamRegion | undefined {
  if (memoryBackend) return memoryBackend.ram;
  const regions = memory.flatten().map(({ region }) => region);
  const rams = regions.filter(
    (region): region is RamRegion => region instanceof RamRegion && region.writable,
  );
  return rams.sort((a, b) => b.size - a.size)[0];
}

/**
 * What the harts of one machine share. Every write to memory that matters to one of them passes through here,
 * so decoded code and TLBs follow the stores of every hart and device at once.
 */
export class Cluster {
  readonly space: AddressSpace;
  readonly workspace: Workspace;
  readonly frames: Frames;
  readonly code = new CodeCache(this);
  readonly interpret: Interpreter;
  readonly translator: Translator;
  /** The hart whose registers are in the workspace. */
  running: Core | undefined;
  /** The hart that ran last, unless state has been replaced since. */
  private last: Core | undefined;
  private readonly cores: Core[] = [];
  private readonly tlbs: Tlb[] = [];
  private readonly stopWatching: () => void;

  private constructor(private readonly machine: Machine) {
    this.space = machine.memory;
    this.workspace = new Workspace(mainRamOf(machine));
    this.frames = new Frames(this.space, this.workspace.ram, (frame, offset, length) =>
      this.overwrite(frame, offset, length, true),
    );
    this.interpret = createInterpreter(this.workspace, this.frames.views);
    rehearse(this.interpret, this.workspace);
    this.translator = new Translator(this, Cluster.settingsOf(machine));
    this.stopWatching = this.space.onMapChange(() => this.frames.revalidate() || this.forget());
  }

  /** The cluster of a machine that has harts. */
  static find(machine: Machine): Cluster | undefined {
    return CLUSTERS.get(machine);
  }

  /** The same, but it is made for the first hart. */
  static of(machine: Machine): Cluster {
    if (!CLUSTERS.has(machine)) CLUSTERS.set(machine, new Cluster(machine));
    return CLUSTERS.get(machine)!;
  }

  static settingsOf(machine: Machine): Required<TranslationOptions> {
    return SETTINGS.get(machine) ?? { mode: 'hot', memoryLimit: 128 * 2 ** 20 };
  }

  /** Sets how a machine translates, whether or not it has harts yet. */
  static configure(machine: Machine, settings: Required<TranslationOptions>): void {
    SETTINGS.set(machine, settings);
    CLUSTERS.get(machine)?.translator.configure(settings);
  }

  /** Adds a hart, and gives it a TLB. */
  join(core: Core): Tlb {
    const unused = this.tlbs.find((tlb) => !this.cores.some((each) => each.tlb === tlb));
    const index = (this.cores.push(core) - 1) % TLBS;
    return unused ?? (this.tlbs[index] ??= new Tlb(this, index));
  }

  leave(core: Core): void {
    this.forget();
    this.cores.splice(this.cores.indexOf(core), 1);
    if (this.cores.length > 0) return;
    this.stopWatching();
    CLUSTERS.delete(this.machine);
  }

  /** Gets ready for a hart to run. */
  prepareFor(core: Core): void {
    if (this.last === core) return;
    this.last = core;
    const { tlb, host } = core;
    if (tlb.owner !== core) tlb.flush();
    tlb.owner = core;
    this.code.serve(host);
  }

  /** Drops all that is known of memory. */
  forget(): void {
    for (const tlb of this.tlbs) tlb.flush();
    this.code.flush();
    this.frames.forget();
    this.last = undefined;
  }

  /** Has every store to a frame take the slow path, until as many calls of `unguard`. */
  guard(frame: number): void {
    if (this.frames.backingOf(frame).guards[frame & Frame.PageMask]++ === 0) this.evict(frame, Access.Store);
  }

  unguard(frame: number): void {
    this.frames.backingOf(frame).guards[frame & Frame.PageMask]--;
  }

  /**
   * Notes the place in its bank of a new TLB entry for stores or fetches. A frame may have only one such place
   * for the upper zone and one for the rest, which lets `evict` find its entries without a search.
   */
  place(frame: number, access: Access, zone: Zone, place: number): void {
    const { places } = this.frames.backingOf(frame);
    const at = placesOf(frame, access) + (zone === Zone.Upper ? 1 : 0);
    if (places[at] !== place) for (const tlb of this.tlbs) tlb.evict(frame, access, places[at]);
    places[at] = place;
  }

  /** Forgets every TLB entry for stores to a frame, or for fetches from it. */
  evict(frame: number, access: Access): void {
    const { places } = this.frames.backingOf(frame);
    const at = placesOf(frame, access);
    for (const tlb of this.tlbs) {
      tlb.evict(frame, access, places[at]);
      tlb.evict(frame, access, places[at + 1]);
    }
  }

  /** Comes before a hart's store to a frame. */
  beforeStore(frame: number, offset: number, size: number): void {
    const backing = this.frames.backingOf(frame);
    const page = frame & Frame.PageMask;
    backing.touch(page);
    if ((backing.code[page] | backing.guards[page]) === 0) return;
    const first = offset >> PTE_SHIFT;
    const last = (offset + size - 1) >> PTE_SHIFT;
    // No TLB entry comes from a page table entry that is not valid.
    const valid = backing.view.getUint8(this.frames.offsetOf(frame) + (first << PTE_SHIFT)) & 1;
    this.overwrite(frame, offset, size, valid === 1 || first !== last);
  }

  private overwrite(frame: number, offset: number, length: number, mayBeMapping: boolean): void {
    const { code, guards } = this.frames.backingOf(frame);
    const page = frame & Frame.PageMask;
    if (code[page] !== SCRATCH) this.code.overwrite(code[page], offset, length);
    if (guards[page] === 0 || !mayBeMapping) return;
    for (const tlb of this.tlbs)
      tlb.tableChanged(frame, offset >> PTE_SHIFT, (offset + length - 1) >> PTE_SHIFT);
  }
}

const placesOf = (frame: number, access: Access): number =>
  4 * (frame & Frame.PageMask) + (access === Access.Fetch ? 2 : 0);
