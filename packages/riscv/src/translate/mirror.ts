import type { Core } from '../core.js';
import { execute } from '../execute/execute.js';
import type { Workspace } from '../memory/workspace.js';

/** The part of a hart's state that translated code uses, in bytes from the start of the seat, after the registers. */
export const enum Field {
  Status = 576,
  Mode = Status + 4,
  /** `fcsr` */
  Float = Mode + 4,
  /** Not zero if an interrupt waits only for `mstatus` to enable it. */
  Pending = Float + 4,
  /** Where the TLB's banks start among its entries, in bytes. The bank for stores is interleaved with that for loads. */
  FetchBank = Pending + 4,
  DataBank = FetchBank + 4,
  /** Bits for what translated code has written: one for each of the plain CSRs, and then the reservation. */
  Changed = DataBank + 4,
  Reserved = Changed + 4,
  /** The number of the region that ran last. */
  Region = Reserved + 4,
  // The rest have 64 bits.
  ReservedAddress = Region + 8,
  ReservedValue = ReservedAddress + 8,
  PlainCsrs = ReservedValue + 8,
}

/** The CSRs that only hold a value. They are numbered 0x140 to 0x143, and 0x340 to 0x343. */
// prettier-ignore
export const PLAIN_CSRS = ['sscratch', 'sepc', 'scause', 'stval', 'mscratch', 'mepc', 'mcause', 'mtval'] as const;
export const RESERVATION_CHANGED = 1 << PLAIN_CSRS.length;
export const FFLAGS_MASK = 0x1f;
export const FRM_SHIFT = 5;

/** Copies state to the seat before translated code runs, and back afterwards. */
export class Mirror {
  private readonly words: Int32Array;
  private readonly wide: BigUint64Array;

  constructor({ seat }: Workspace) {
    this.words = seat;
    this.wide = new BigUint64Array(seat.buffer, seat.byteOffset, seat.length / 2);
  }

  get lastRegion(): number {
    return this.words[Field.Region >> 2];
  }

  fill(core: Core): void {
    const { words, wide } = this;
    const { state, mmu } = core;
    this.fillStatus(core);
    words[Field.Mode >> 2] = state.mode;
    words[Field.Pending >> 2] = core.pending & state.mie;
    words[Field.FetchBank >> 2] = 4 * mmu.fetchBank;
    words[Field.DataBank >> 2] = 4 * mmu.loadBank;
    words[Field.Reserved >> 2] = state.reservation ? 1 : 0;
    if (state.reservation) {
      wide[Field.ReservedAddress >> 3] = state.reservation.address;
      wide[Field.ReservedValue >> 3] = state.reservation.value;
    }
    const at = Field.PlainCsrs >> 3;
    wide[at] = state.sscratch;
    wide[at + 1] = state.sepc;
    wide[at + 2] = state.scause;
    wide[at + 3] = state.stval;
    wide[at + 4] = state.mscratch;
    wide[at + 5] = state.mepc;
    wide[at + 6] = state.mcause;
    wide[at + 7] = state.mtval;
  }

  drain(core: Core): void {
    const { words, wide } = this;
    const { state } = core;
    this.drainStatus(core);
    if (words[Field.DataBank >> 2] !== 4 * core.mmu.loadBank) core.modeChanged();
    const changed = words[Field.Changed >> 2];
    if (changed === 0) return;
    words[Field.Changed >> 2] = 0;
    for (let index = 0; index < PLAIN_CSRS.length; index++) {
      if (changed & (1 << index)) state[PLAIN_CSRS[index]] = wide[(Field.PlainCsrs >> 3) + index];
    }
    if (!(changed & RESERVATION_CHANGED)) return;
    state.reservation = words[Field.Reserved >> 2]
      ? {
          address: wide[Field.ReservedAddress >> 3],
          value: BigInt.asIntN(64, wide[Field.ReservedValue >> 3]),
        }
      : undefined;
  }

  /** Has the interpreter's code run an instruction that uses only registers and flags. Gives 0 if it is illegal. */
  compute(core: Core, instruction: number): number {
    this.drainStatus(core);
    const legal = execute(core, instruction);
    this.fillStatus(core);
    return legal ? 1 : 0;
  }

  private fillStatus({ state }: Core): void {
    this.words[Field.Status >> 2] = state.mstatus;
    this.words[Field.Float >> 2] = state.fflags | (state.frm << FRM_SHIFT);
  }

  private drainStatus({ state }: Core): void {
    state.mstatus = this.words[Field.Status >> 2];
    state.fflags = this.words[Field.Float >> 2] & FFLAGS_MASK;
    state.frm = this.words[Field.Float >> 2] >> FRM_SHIFT;
  }
}
