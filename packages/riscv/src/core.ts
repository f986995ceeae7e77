import type { AddressSpace } from '@qom/ioport';
import { expand } from './decode/compressed.js';
import { decode } from './decode/decode.js';
import { lengthOf } from './decode/encoding.js';
import { Op, Packed } from './decode/ops.js';
import { execute } from './execute/execute.js';
import { createInterpreter, type Interpreter } from './execute/interpreter.js';
import { CodeCache, SCRATCH } from './memory/code-cache.js';
import { Mmu } from './memory/mmu.js';
import { PhysicalMemory } from './memory/physical.js';
import { Pmp } from './memory/pmp.js';
import { Entry, Tlb } from './memory/tlb.js';
import { Cause, Inhibit, Page } from './privileged/constants.js';
import { takeException, takeInterrupt } from './privileged/traps.js';
import { Pc, type Registers, wrap64 } from './registers.js';
import type { HartState } from './state.js';
import type { TimeSource } from './time-source.js';

/** What the core needs of the device around it. */
export interface Host {
  readonly hartId: bigint;
  readonly timeSource: TimeSource | undefined;
  /** Moves the clock on by this many instructions. */
  elapse(instructions: number): void;
}

/** Runs instructions. All that lasts is in `state` and `registers`; the rest is caches, which `reload` rebuilds. */
export class Core {
  /** The interrupt lines that are high, as bits of `mip`. */
  lines = 0;
  /** Instructions since the last `sync` that `mcycle` must not count. */
  uncountedCycles = 0;
  /** The same for `minstret`. They include the instructions that trapped. */
  unretired = 0;
  readonly tlb = new Tlb();
  readonly code = new CodeCache(this.tlb);
  readonly memory: PhysicalMemory;
  readonly pmp = new Pmp(this);
  readonly mmu = new Mmu(this);
  private readonly interpret: Interpreter;
  /** Instructions left in this run, counting the one in progress. */
  private left = 0;
  /** What `left` was when the clock and the counters were last brought up to date. */
  private leftAtSync = 0;
  /** How far pc has moved past the start of the instruction in progress. */
  private fetched = 0;

  constructor(
    public state: HartState,
    readonly registers: Registers,
    space: AddressSpace,
    readonly host: Host,
  ) {
    this.memory = new PhysicalMemory(space, this.code, () => this.stopForDevice());
    this.interpret = createInterpreter(this.registers.halves, this.code.slots, this.tlb);
  }

  /** Takes on the state that a reset or a snapshot has made. It must be called before the first run. */
  reload(state: HartState): void {
    this.state = state;
    this.memory.forget();
    this.pmp.update();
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
   * Runs up to `count` instructions, of which one that traps is one. Stops early in `wfi`, and after an
   * access to a device, which may have changed how long the caller wants to run.
   */
  run(count: number): void {
    const { state, mmu, tlb } = this;
    this.left = this.leftAtSync = count;
    this.uncountedCycles = this.unretired = 0;
    while (this.left > 0) {
      // Only a slow instruction can change what is pending or enabled.
      const enabled = this.pending & state.mie;
      if (enabled !== 0) {
        state.waiting = false;
        takeInterrupt(this, enabled);
      } else if (state.waiting) break;

      const entry = mmu.fetchEntry();
      if (entry >= 0) {
        const start = tlb.entries[entry + Entry.Code];
        this.left = this.interpret(start, this.left, mmu.fetchBank, mmu.loadBank, mmu.storeBank);
        if (this.left === 0) break;
      }
      this.step();
      this.left--;
    }
    this.sync();
  }

  /** Brings the clock and the counters up to the start of the instruction in progress. */
  sync(): void {
    const { state } = this;
    const done = this.leftAtSync - this.left;
    if (done === 0) return;
    if (!(state.mcountinhibit & Inhibit.Cycle))
      state.mcycle = wrap64(state.mcycle + BigInt(done - this.uncountedCycles));
    if (!(state.mcountinhibit & Inhibit.Instret))
      state.minstret = wrap64(state.minstret + BigInt(done - this.unretired));
    this.leftAtSync = this.left;
    this.uncountedCycles = this.unretired = 0;
    this.host.elapse(done);
  }

  /** Abandons the instruction in progress for an exception. */
  raise(cause: Cause, tval: bigint): undefined {
    this.registers.advance(-this.fetched);
    this.unretired++;
    takeException(this, cause, this.registers.pc, tval);
  }

  private stopForDevice(): void {
    this.sync();
    this.left = this.leftAtSync = 1;
  }

  /** Fetches, decodes and runs one instruction of any kind, and keeps its decoded form if it can. */
  private step(): void {
    const { registers, mmu } = this;
    const offset = registers.halves[Pc.Low] & Page.OffsetMask;
    this.fetched = 0;
    let bits = mmu.fetch(true);
    if (bits === undefined) return;
    const length = lengthOf(bits);
    const entry = offset + length <= Page.Size ? mmu.fetchEntry() : -1;
    const start = entry >= 0 ? this.tlb.entries[entry + Entry.Code] : SCRATCH;
    this.pass(2);
    if (length === 4) {
      const upper = mmu.fetch(false);
      if (upper === undefined) return;
      bits |= upper << 16;
      this.pass(2);
    }

    const instruction = length === 4 ? bits : expand(bits);
    decode(instruction, length, this.code.slots, start + offset);
    const op: Op = this.code.slots[start + offset] & Packed.OpMask;
    if (op !== Op.Slow && op < Op.FirstAccess) {
      this.pass(-length);
      this.interpret(start, 1, mmu.fetchBank, mmu.loadBank, mmu.storeBank);
    } else if (!execute(this, instruction)) this.raise(Cause.IllegalInstruction, BigInt(bits >>> 0));
  }

  private pass(bytes: number): void {
    this.registers.advance(bytes);
    this.fetched += bytes;
  }
}
