import type { Core } from '../core.js';
import { Op, Packed } from '../decode/ops.js';
import type { Cluster } from '../memory/cluster.js';
import { Spare } from '../memory/code-cache.js';
import { Page } from '../privileged/constants.js';
import { Pc } from '../registers.js';
import { Outcome, Reason, writeDispatcher } from './dispatcher.js';
import { Emitter } from './emitter.js';
import { writeRegion } from './flow.js';
import { type Instruction, instructionOf } from './instruction.js';
import { Mirror } from './mirror.js';
import { ModuleWriter, type Routine } from './module.js';
import { findRegion } from './region.js';
import type { TranslationOptions } from './settings.js';

/** When to translate. */
interface Thresholds {
  /** How often the interpreter must come to an address before it is wanted as an entry. */
  readonly hot: number;
  /** How often that must happen, to any addresses, before a module is worth its fixed cost. */
  readonly batch: number;
  /** How often an instruction must have made a region stop for no good reason, to be translated with care. */
  readonly careful: number;
  /** How often a region must have stopped so, to be translated again. */
  readonly again: number;
}

const HOT: Thresholds = { hot: 300, batch: 24, careful: 64, again: 2000 };
const EAGER: Thresholds = { hot: 1, batch: 1, careful: 3, again: 8 };

/** A door is 16 bits. */
const MAX_REGIONS = 0x7fff;
/** Roughly what an engine needs for a module, for a function, and for each byte of code once it is compiled twice. */
const [MODULE_COST, REGION_COST, BYTE_COST] = [48 * 1024, 1024, 6];
/** The most code in one module. A browser's main thread may refuse more. */
const MAX_MODULE = 1 << 20;

/** What is made when code is first translated. */
interface Tools {
  readonly emitter: Emitter;
  readonly writer: ModuleWriter;
  readonly table: WebAssembly.Table;
  readonly dispatch: Routine;
}

/**
 * Chooses what to translate, and keeps the result within its limit. Each instruction has a door: a positive one is
 * the index of the region that starts there, and any other counts down how often the interpreter has come by.
 */
export class Translator {
  /** Why nothing is translated, if so. */
  obstacle: string | undefined;
  /** The count at which the interpreter should return from a door, or 0 if it is to ignore them. */
  hot = 0;
  /** How many regions there are, and the memory that they are thought to take. */
  regions = 0;
  size = 0;
  /** How many instructions translated code has run. */
  instructions = 0;
  private thresholds = HOT;
  private limit = 0;
  private refusal: string | undefined;
  private tools: Tools | undefined;
  private readonly mirror: Mirror;
  /** The entries that are wanted, each as its page's start and its offset, and how often one has come to be. */
  private wanted = new Map<number, number>();
  private pressure = 0;
  /** For each region, how often it has stopped for no good reason. */
  private doubts: number[] = [];
  /** The door of the region that stopped last. */
  private lastEntry = 0;

  constructor(
    private readonly cluster: Cluster,
    options: Required<TranslationOptions>,
  ) {
    const { workspace } = cluster;
    this.mirror = new Mirror(workspace);
    this.refusal = typeof workspace.memory === 'string' ? workspace.memory : undefined;
    this.configure(options);
  }

  configure({ mode, memoryLimit }: Required<TranslationOptions>): void {
    this.thresholds = mode === 'eager' ? EAGER : HOT;
    this.limit = memoryLimit;
    this.follow(mode === 'off' ? 'It is switched off.' : this.refusal);
  }

  /**
   * Notes that the interpreter has come to an instruction, and returns whether a region starts there. To come
   * there `byChance`, as the start of a run does, says nothing about what is hot.
   */
  knock(start: number, offset: number, byChance: boolean): boolean {
    const { doors } = this.cluster.workspace;
    const door = (start + offset) >> 1;
    if (doors[door] > 0) return true;
    if ((byChance && this.thresholds !== EAGER) || --doors[door] > -this.hot) return false;
    doors[door] = 0;
    this.wanted.set(start + offset, offset);
    if (++this.pressure >= this.thresholds.batch) this.translateWanted();
    return doors[door] > 0;
  }

  /** Runs translated code from pc, for at most `budget` instructions, and gives the {@link Outcome}. pc follows. */
  run(core: Core, budget: number): number {
    this.mirror.fill(core);
    const outcome = this.tools!.dispatch(budget);
    this.mirror.drain(core);
    this.instructions += budget - (outcome & Outcome.LeftMask);
    if (outcome < 0) {
      const { halves } = core.registers;
      this.lastEntry = halves[Pc.Low] & Page.OffsetMask;
      halves[Pc.Low] += offsetOf(outcome) - this.lastEntry;
    }
    return outcome;
  }

  /** Notes that the last run stopped, in the page at `start`, for something other than a miss in the TLB. */
  doubt(start: number, outcome: number): void {
    const { covered, doors } = this.cluster.workspace;
    const reason: Reason = (outcome >> Outcome.ReasonShift) & Outcome.ReasonMask;
    const at = start + offsetOf(outcome);
    const door = (start + this.lastEntry) >> 1;
    if (reason === Reason.Plain || doors[door] <= 0) return;
    if (covered[at] < this.thresholds.careful) covered[at]++;
    if (++this.doubts[doors[door]] < this.thresholds.again) return;
    doors[door] = 0;
    if (reason === Reason.Hasty) {
      this.wanted = new Map([[start + this.lastEntry, this.lastEntry], ...this.wanted]);
      return this.translateWanted();
    }
    // It uses memory that only the interpreter can reach, and is quicker there.
    covered[start + Spare.Untranslatable] = 1;
    doors.fill(0, start >> 1, (start + Page.Size) >> 1);
  }

  private follow(obstacle: string | undefined): void {
    this.obstacle = obstacle;
    this.hot = obstacle ? 0 : this.thresholds.hot;
    this.discard();
  }

  /** Drops every region. */
  private discard(): void {
    if (this.regions === 0) return;
    this.cluster.code.closeDoors();
    for (let index = 1; index <= this.regions; index++) this.tools!.table.set(index, null);
    this.regions = this.size = 0;
    this.doubts = [];
  }

  private translateWanted(): void {
    try {
      this.translate((this.tools ??= this.makeTools()));
    } catch (error) {
      // A page's policy forbids compiling, say, or the host has run out of memory.
      this.follow((this.refusal = `The host refused to compile WebAssembly: ${(error as Error).message}`));
    }
    this.wanted.clear();
    this.pressure = 0;
  }

  private makeTools(): Tools {
    const { workspace } = this.cluster;
    const emitter = new Emitter(workspace);
    const writer = new ModuleWriter();
    const table = new WebAssembly.Table({ element: 'anyfunc', initial: 64 });
    writeDispatcher(emitter, workspace);
    writer.add(emitter);
    // Only this module has the table: V8 keeps a copy of it for each that does.
    const [dispatch] = writer.instantiate({ memory: workspace.memory as WebAssembly.Memory, table });
    return { emitter, writer, table, dispatch };
  }

  private translate({ emitter, writer, table }: Tools): void {
    const { workspace } = this.cluster;
    const { host } = this.cluster.running!;
    const cost = (): number => MODULE_COST + REGION_COST * writer.count + BYTE_COST * writer.size;
    const entries: number[] = [];
    for (const [at, offset] of this.wanted) {
      const start = at - offset;
      if (workspace.covered[start + Spare.Untranslatable] !== 0 || workspace.doors[at >> 1] > 0) continue;
      const blocks = findRegion(offset, (each) => this.instructionAt(start, each));
      const first = blocks[0]?.instructions[0];
      if (!first || (first.op === Op.Slow && !first.translate)) continue;
      // What this region covers may never be entered from outside again.
      for (const { instructions } of blocks)
        for (const each of instructions) this.wanted.delete(start + each.offset);
      writeRegion(emitter, blocks, host);
      writer.add(emitter);
      entries.push(at);
      if (writer.size > MAX_MODULE || cost() > this.limit / 2) break;
    }
    if (entries.length === 0) return;

    if (this.size + cost() > this.limit || this.regions + entries.length > MAX_REGIONS) this.discard();
    this.size += cost();
    const routines = writer.instantiate({
      memory: workspace.memory as WebAssembly.Memory,
      call: this.compute,
    });
    while (table.length <= this.regions + entries.length) table.grow(table.length);
    for (const [index, at] of entries.entries()) {
      table.set(++this.regions, routines[index]);
      workspace.doors[at >> 1] = this.regions;
      this.doubts[this.regions] = 0;
    }
  }

  private readonly compute: Routine = (instruction) =>
    this.mirror.compute(this.cluster.running!, instruction);

  /** What has never run is left out of a region, unless translation is eager. */
  private instructionAt(start: number, offset: number): Instruction | undefined {
    const { code, workspace, running } = this.cluster;
    const { slots, covered } = workspace;
    if (offset < 0 || offset >= Page.Size || !code.holds(start)) return undefined;
    let at = start + offset;
    if (slots[at] === Op.Undecoded && this.thresholds === EAGER) code.decodeAt(start, offset);
    const straddles = slots[at] === Op.Undecoded && offset === Page.Size - 2;
    if (straddles) at = start + Spare.Straddler;
    if ((slots[at] & Packed.OpMask) === Op.Undecoded) return undefined;
    const careful = covered[start + offset] >= this.thresholds.careful;
    const instruction = instructionOf(offset, slots[at], slots[at + 1], careful, running!.host);
    if (straddles) instruction.tail = slots[start + Spare.StraddlerTail];
    return instruction;
  }
}

const offsetOf = (outcome: number): number => ((outcome >> Outcome.OffsetShift) & Outcome.OffsetMask) << 1;
