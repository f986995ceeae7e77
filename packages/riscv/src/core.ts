import type { Machine } from '@qom/devices';
import { decode, widen } from './decode/decode.js';
import { lengthOf } from './decode/encoding.js';
import { Op, Packed } from './decode/ops.js';
import { execute } from './execute/execute.js';
import { Extension } from './extensions.js';
import { Cluster } from './memory/cluster.js';
import { SCRATCH } from './memory/code-cache.js';
import { Mmu } from './memory/mmu.js';
import { PhysicalMemory } from './memory/physical.js';
import { Pmp } from './memory/pmp.js';
import type { Tlb } from './memory/tlb.js';
import { Access, Cause, Inhibit, Page } from './privileged/constants.js';
import { takeException, takeInterrupt, type Trap } from './privileged/traps.js';
import { carry, Pc, type Registers, wrap64 } from './registers.js';
import type { HartState } from './state.js';
import type { TimeSource } from './time-source.js';
import { Reason } from './translate/dispatcher.js';

/** What the core needs of the device around it. */
export interface Host {
  readonly hartId: bigint;
  /** `mvendorid`, `marchid` and `mimpid`. */
  readonly identity: readonly [vendor: bigint, architecture: bigint, implementation: bigint];
  /** The `Extension` bits. */
  readonly extensions: number;
  /** Whether floating point may use the host's, where that gives the same answer. */
  readonly fastFloat: boolean;
  readonly timeSource: TimeSource | undefined;
  readonly trapListeners: Set<(trap: Trap) => void>;
  /** Says whether the host has dealt with an `ebreak`, which otherwise traps. */
  takesEbreak: (() => boolean) | undefined;
  /** Moves the clock on by this many instructions. */
  elapse(instructions: number): void;
  /** Follows a change to `stimecmp` or `menvcfg`. */
  retime(): void;
}

/** Runs instructions. All that lasts is in `state` and `registers`; the rest is caches, which `reload` rebuilds. */
export class Core {
  /** The interrupt lines that are high, as bits of `mip`. */
  lines = 0;
  /** What `syncCounters` has yet to add to `mcycle`. An instruction that must not count takes one off. */
  cyclesOwed = 0;
  /** The same for `minstret`. */
  instructionsOwed = 0;
  readonly cluster: Cluster;
  readonly tlb: Tlb;
  readonly memory: PhysicalMemory;
  readonly pmp = new Pmp(this);
  readonly mmu = new Mmu(this);
  /** Instructions left in this run, counting the one in progress. */
  private left = 0;
  /** What `left` was when the clock was last brought up to date. */
  private leftAtSync = 0;
  /** How far pc has moved past the start of the instruction in progress. */
  private fetched = 0;

  constructor(
    public state: HartState,
    readonly registers: Registers,
    machine: Machine,
    readonly host: Host,
  ) {
    this.cluster = Cluster.of(machine);
    this.tlb = this.cluster.join(this);
    this.memory = new PhysicalMemory(this.cluster, () => this.stopForDevice());
  }

  /**
   * Takes on the state that a reset or a snapshot has put in the hart's own files and in `state`. It must be
   * called before the first run.
   */
  reload(state: HartState): void {
    const { cluster, registers } = this;
    this.state = state;
    this.cyclesOwed = this.instructionsOwed = 0;
    registers.use();
    if (cluster.running === this) registers.moveTo(cluster.workspace.registers);
    cluster.forget();
    this.pmp.update();
    this.mmu.rootChanged();
    this.modeChanged();
  }

  /** Follows a change of mode or of `mstatus`. */
  modeChanged(): void {
    this.mmu.selectBanks();
  }

  /** `mip` as software reads it. */
  get pending(): number {
    return this.state.mip | this.lines;
  }

  /** Whether the hart is in `wfi` with nothing to wake it. */
  get halted(): boolean {
    return this.state.waiting && (this.pending & this.state.mie) === 0;
  }

  /**
   * Runs up to `count` instructions, of which one that traps is one. Stops early in `wfi`, for a debugger, and
   * after an access to a device, which may have changed how long the caller wants to run.
   */
  run(count: number): void {
    const { cluster, registers } = this;
    const { running: outer, workspace } = cluster;
    cluster.prepareFor(this);
    outer?.registers.moveTo();
    registers.moveTo(workspace.registers);
    cluster.running = this;
    try {
      this.left = this.leftAtSync = count;
      this.runSeated();
    } finally {
      registers.moveTo();
      outer?.registers.moveTo(workspace.registers);
      cluster.running = outer;
    }
    this.syncClock();
  }

  /** Brings the clock up to the start of the instruction in progress. */
  syncClock(): void {
    const done = this.leftAtSync - this.left;
    if (done === 0) return;
    this.leftAtSync = this.left;
    this.cyclesOwed += done;
    this.instructionsOwed += done;
    this.host.elapse(done);
  }

  /** Does the same for the counters in `state`, which otherwise lag. */
  syncCounters(): void {
    const { state } = this;
    this.syncClock();
    if (!(state.mcountinhibit & Inhibit.Cycle)) state.mcycle = wrap64(state.mcycle + BigInt(this.cyclesOwed));
    if (!(state.mcountinhibit & Inhibit.Instret))
      state.minstret = wrap64(state.minstret + BigInt(this.instructionsOwed));
    this.cyclesOwed = this.instructionsOwed = 0;
  }

  /** Abandons the instruction in progress for an exception. */
  raise(cause: Cause, tval: bigint): undefined {
    this.registers.advance(-this.fetched);
    this.instructionsOwed--;
    takeException(this, cause, this.registers.pc, tval);
  }

  /** Brings the clock up to date, and ends the run with this instruction, since deadlines may be about to change. */
  stopForDevice(): void {
    this.syncClock();
    this.left = this.leftAtSync = 1;
  }

  /** Abandons the instruction in progress as if it had never begun, and ends the run. */
  abandon(): void {
    this.pass(-this.fetched);
    this.stopForDevice();
    // The caller is about to count it.
    this.leftAtSync = 0;
  }

  private runSeated(): void {
    const { state, mmu, cluster } = this;
    const { translator } = cluster;
    const { halves } = cluster.workspace.registers;
    // Translated code runs only what surely fits in what is left, so the interpreter has to finish a run.
    let finishing = false;
    let byChance = true;
    while (this.left > 0) {
      // Only a slow instruction can change what is pending or enabled.
      const enabled = this.pending & state.mie;
      if (enabled !== 0) {
        state.waiting = false;
        takeInterrupt(this, enabled);
      } else if (state.waiting) break;

      const start = mmu.codeStart();
      const hot: number = finishing ? 0 : translator.hot;
      const open =
        start !== SCRATCH &&
        hot !== 0 &&
        translator.knock(start + (halves[Pc.Low] & Page.OffsetMask), byChance);
      byChance = false;
      if (open) {
        this.left -= translator.run(this, this.left);
        const { reason } = translator;
        finishing = reason === Reason.Budget;
        byChance = reason === Reason.Sampled;
        if (reason === Reason.Left || finishing || this.left === 0) continue;
        if (reason <= Reason.Hasty) this.stepInDoubt();
        else this.step();
      } else {
        if (start !== SCRATCH) {
          const left = cluster.interpret(start, this.left, mmu.fetchBank, mmu.loadBank, mmu.storeBank, hot);
          this.left = left < 0 ? ~left : left;
          if (left <= 0) continue;
        }
        this.step();
      }
      this.left--;
    }
  }

  /** Runs an instruction that translated code has tried, and tells the translator unless it had missed the TLB. */
  private stepInDoubt(): void {
    const { mmu } = this;
    const at = mmu.codeStart() + (this.registers.halves[Pc.Low] & Page.OffsetMask);
    mmu.misses = 0;
    this.step();
    if (mmu.misses === 0) this.cluster.translator.doubt(at);
  }

  /** Runs one instruction of any kind. */
  private step(): void {
    const { registers, mmu, cluster } = this;
    const { slots } = cluster.workspace;
    const offset = registers.halves[Pc.Low] & Page.OffsetMask;
    const start = mmu.codeStart();
    this.fetched = 0;
    let op: Op = start === SCRATCH ? Op.Undecoded : slots[start + offset] & Packed.OpMask;
    if (op === Op.Undecoded && start !== SCRATCH) op = cluster.code.decodeAt(start, offset);
    if (op === Op.Slow) {
      this.pass(slots[start + offset] >> Packed.Length);
      return this.executeSlowly(slots[start + offset + 1]);
    }
    if (
      op !== Op.Undecoded &&
      (op < Op.FirstAccess || this.refill(start + offset)) &&
      this.interpretOne(start)
    )
      return;

    const bits = this.fetch();
    if (bits === undefined) return;
    if (offset + this.fetched > Page.Size) cluster.code.noteStraddler(start, bits);
    op = decode(bits, this.host.extensions, slots, SCRATCH + offset);
    if (op === Op.Slow || op >= Op.FirstAccess) return this.executeSlowly(bits);
    this.pass(-this.fetched);
    this.interpretOne(SCRATCH);
  }

  private interpretOne(start: number): boolean {
    const { mmu } = this;
    return this.cluster.interpret(start, 1, mmu.fetchBank, mmu.loadBank, mmu.storeBank, 0) <= 0;
  }

  /** Has the TLB hold the page of the decoded load or store at `at`, and returns whether it now does. */
  private refill(at: number): boolean {
    const { slots } = this.cluster.workspace;
    const { halves } = this.registers;
    const word = slots[at];
    const immediate = slots[at + 1];
    const base = (word >> Packed.Rs1) & Packed.RegisterMask;
    const low = (halves[base] + immediate) | 0;
    const high = (halves[base + 1] + (immediate >> 31) + carry(halves[base], immediate, low)) | 0;
    if ((low & Page.OffsetMask) + ((word >> Packed.LastByte) & 7) >= Page.Size) return false;
    return this.mmu.entryFor(low, high, (word & Packed.OpMask) >= Op.Sb ? Access.Store : Access.Load) >= 0;
  }

  /** Reads the instruction at pc and moves past it. Returns `undefined` if that raised an exception. */
  private fetch(): number | undefined {
    const lower = this.mmu.fetch(true);
    if (lower === undefined) return undefined;
    this.pass(2);
    if (lengthOf(lower) === 2) return lower;
    const upper = this.mmu.fetch(false);
    if (upper === undefined) return undefined;
    this.pass(2);
    return lower | (upper << 16);
  }

  private executeSlowly(bits: number): void {
    const exists = lengthOf(bits) === 4 || (this.host.extensions & Extension.C) !== 0;
    if (!exists || !execute(this, widen(bits))) this.raise(Cause.IllegalInstruction, BigInt(bits >>> 0));
  }

  private pass(bytes: number): void {
    this.registers.advance(bytes);
    this.fetched += bytes;
  }
}
