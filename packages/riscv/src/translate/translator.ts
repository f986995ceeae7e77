import type { Core } from '../core.js';
import { Op, Packed } from '../decode/ops.js';
import type { Cluster } from '../memory/cluster.js';
import { Spare } from '../memory/code-cache.js';
import { Page } from '../privileged/constants.js';
import { Pc } from '../registers.js';
import { Outcome, Reason } from './dispatcher.js';
import { type Instruction, instructionOf } from './instruction.js';
import { Library, type Region } from './library.js';
import { Mirror } from './mirror.js';
import { type Block, findRegion, indexOf, lengthOf, pageOf, type Source } from './region.js';
import type { TranslationOptions } from './settings.js';

/** When to translate. */
interface Thresholds {
  /** How often the interpreter must come to an address before it is wanted as an entry. */
  readonly hot: number;
  /** How often that must happen again, to addresses that are wanted already, before a module is worth its fixed cost. */
  readonly batch: number;
  /** How often an instruction must have made a region stop for no good reason, to be translated with care. */
  readonly careful: number;
  /** How often a region must have stopped so, to be translated again. */
  readonly again: number;
  /** About once in so many instructions, the region that is running is noted. */
  readonly period: number;
  /** How often one must have been noted, to be translated again as a wide one. */
  readonly widen: number;
}

const HOT: Thresholds = { hot: 300, batch: 20, careful: 64, again: 2000, period: 131_071, widen: 20 };
const EAGER: Thresholds = { hot: 1, batch: 0, careful: 3, again: 8, period: 307, widen: 1 };
/** Each further translation of a region waits this many times as long, and takes along those that are this far short. */
const [BACK_OFF, COMPANY] = [16, 8];
/** Jumps among this many modules are still quick. A processor predicts those among more less well. */
const FEW = 6;
/** The top bits of its multiples are spread evenly. */
const GOLDEN_RATIO = 0x9e3779b9;

/**
 * Chooses what to translate. Each instruction has a door: a positive one is the number of the region that starts
 * there, and any other counts down how often the interpreter has come by.
 */
export class Translator implements Source {
  /** Why nothing is translated, if so. */
  obstacle: string | undefined;
  /** The count at which the interpreter should return from a door, or 0 if it is to ignore them. */
  hot = 0;
  /** How many instructions translated code has run. */
  instructions = 0;
  /** Why the last run ended. */
  reason = Reason.Left;
  readonly library: Library;
  private thresholds = HOT;
  private refusal: string | undefined;
  private readonly mirror: Mirror;
  /** The entries to translate, each with the level that its region will have, and how often one has been wanted again. */
  private readonly wanted = new Map<number, number>();
  private pressure = 0;
  private untilSample = 0;
  private samples = 0;

  constructor(
    private readonly cluster: Cluster,
    options: Required<TranslationOptions>,
  ) {
    const { workspace } = cluster;
    this.mirror = new Mirror(workspace);
    this.library = new Library(workspace, (instruction) =>
      this.mirror.compute(cluster.running!, instruction),
    );
    this.refusal = typeof workspace.memory === 'string' ? workspace.memory : undefined;
    this.configure(options);
  }

  configure({ mode, memoryLimit }: Required<TranslationOptions>): void {
    this.thresholds = mode === 'eager' ? EAGER : HOT;
    this.untilSample = this.thresholds.period;
    this.library.limit = memoryLimit;
    this.follow(mode === 'off' ? 'It is switched off.' : this.refusal);
  }

  /**
   * Notes that the interpreter has come to an index into the code cache, and returns whether a region starts there.
   * To come there `byChance`, as the start of a run does, says nothing about what is hot.
   */
  knock(at: number, byChance: boolean): boolean {
    const { doors } = this.cluster.workspace;
    if (doors[at >> 1] > 0) return true;
    if ((byChance && this.thresholds !== EAGER) || --doors[at >> 1] > -this.hot) return false;
    doors[at >> 1] = 0;
    if (this.wanted.has(at)) this.pressure++;
    this.wanted.set(at, 0);
    if (this.pressure < this.thresholds.batch) return false;
    this.pressure = 0;
    this.translate(this.wanted);
    return doors[at >> 1] > 0;
  }

  /** Runs translated code from pc, which follows, and returns how many instructions that was: `left` at most. */
  run(core: Core, left: number): number {
    const { mirror, untilSample } = this;
    const budget = Math.min(left, untilSample);
    mirror.fill(core);
    const outcome = this.library.dispatch(budget);
    mirror.drain(core);
    const count = budget - (outcome & Outcome.LeftMask);
    this.instructions += count;
    this.untilSample -= count;
    this.reason = outcome < 0 ? (outcome >> Outcome.ReasonShift) & Outcome.ReasonMask : Reason.Left;
    if (outcome >= 0) return count;
    const { halves } = core.registers;
    const offset = ((outcome >> Outcome.OffsetShift) & Outcome.OffsetMask) << 1;
    halves[Pc.Low] = (halves[Pc.Low] & ~Page.OffsetMask) | offset;
    if (this.reason === Reason.Budget && budget === untilSample) this.sample();
    return count;
  }

  /** Notes that the last run stopped at an index into the code cache, for something other than a miss in the TLB. */
  doubt(at: number): void {
    const { covered, doors } = this.cluster.workspace;
    const region = this.library.openRegion(this.mirror.lastRegion);
    if (!region || covered[at] === 0) return;
    if (covered[at] < this.thresholds.careful) covered[at]++;
    if (++region.doubts < this.thresholds.again) return;
    doors[region.entry >> 1] = 0;
    if (this.reason === Reason.Hasty) return this.translate(new Map([[region.entry, region.level]]));
    // It uses memory that only the interpreter can reach, and is quicker there.
    const start = pageOf(at);
    covered[start + Spare.Untranslatable] = 1;
    doors.fill(0, start >> 1, (start + Page.Size) >> 1);
  }

  /** What has never run is left out of a region, unless translation is eager. */
  instructionAt(at: number): Instruction | undefined {
    const { code, workspace, running } = this.cluster;
    const { slots, covered } = workspace;
    const start = pageOf(at);
    const offset = at - start;
    if (covered[start + Spare.Untranslatable] !== 0) return undefined;
    if (slots[at] === Op.Undecoded && this.thresholds === EAGER && code.holds(start))
      code.decodeAt(start, offset);
    const straddles = slots[at] === Op.Undecoded && offset === Page.Size - 2;
    const slot = straddles ? start + Spare.Straddler : at;
    if ((slots[slot] & Packed.OpMask) === Op.Undecoded) return undefined;
    const careful = covered[at] >= this.thresholds.careful;
    const instruction = instructionOf(offset, slots[slot], slots[slot + 1], careful, running!.host);
    if (straddles) instruction.tail = slots[start + Spare.StraddlerTail];
    return instruction;
  }

  destinationOf(at: number): number {
    return this.cluster.workspace.destinations[at >> 1];
  }

  private follow(obstacle: string | undefined): void {
    this.obstacle = obstacle;
    this.hot = obstacle ? 0 : this.thresholds.hot;
    this.library.discard();
  }

  /** Notes the region that was running. The busiest are widened together, which also gathers them in one module. */
  private sample(): void {
    const { library, thresholds } = this;
    const ripeness = ({ samples, level }: Region): number => samples / (thresholds.widen * BACK_OFF ** level);
    const sampled = library.openRegion(this.mirror.lastRegion);
    this.reason = Reason.Sampled;
    // A fixed period could keep step with a loop, and find the same region every time.
    this.untilSample = thresholds.period + (Math.imul(++this.samples, GOLDEN_RATIO) >>> 24);
    if (!sampled) return;
    sampled.samples++;
    if (ripeness(sampled) < 1) return;
    const busiest = library.openRegions().filter((region) => ripeness(region) >= 1 / COMPANY);
    busiest.sort((a, b) => b.samples - a.samples);
    // New code is slow until the engine has optimized it, so a few regions that would not grow are left as they are.
    const grows = ({ entry, length }: Region): boolean => lengthOf(findRegion(this, entry, true)) > length;
    const chosen = busiest.length > FEW ? busiest : busiest.filter(grows);
    for (const region of busiest) {
      region.samples = 0;
      region.level++;
    }
    this.translate(new Map(chosen.map(({ entry, level }) => [entry, level])));
  }

  /** Translates entries, each to a level, in one module, and empties the map. */
  private translate(entries: Map<number, number>): void {
    const { library, cluster } = this;
    try {
      for (const [entry, level] of entries) {
        const blocks = findRegion(this, entry, level > 0);
        const first = blocks[0]?.instructions[0];
        if (!first || (first.op === Op.Slow && !first.translate)) continue;
        // What this region covers may never be entered from outside again.
        for (const block of blocks) forget(entries, block);
        if (!library.add(blocks, level, cluster.running!.host)) break;
      }
      library.publish();
    } catch (error) {
      // A page's policy forbids compiling, say, or the host has run out of memory.
      this.follow((this.refusal = `The host refused to compile WebAssembly: ${(error as Error).message}`));
    }
    entries.clear();
  }
}

function forget(entries: Map<number, number>, { place, instructions }: Block): void {
  const start = indexOf(place) - instructions[0].offset;
  for (const { offset } of instructions) entries.delete(start + offset);
}
