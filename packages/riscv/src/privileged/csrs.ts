// Every control and status register. One that is not listed does not exist, and using it is illegal.
import type { Core } from '../core.js';
import { Extension, misaOf } from '../extensions.js';
import { isSupportedSatp } from '../memory/sv39.js';
import { lowHalf } from '../registers.js';
import type { HartState } from '../state.js';
import {
  Inhibit,
  Interrupt,
  INTERRUPTS,
  Mode,
  PMP_ENTRIES,
  Status,
  SUPERVISOR_INTERRUPTS,
  TRIGGERS,
} from './constants.js';
import { MATCH_CONTROL, readControl, writeControl } from './triggers.js';

export interface Csr {
  read(core: Core): bigint;
  /** Absent if writes are ignored. */
  write?(core: Core, value: bigint): void;
  /** What setting or clearing bits starts from, if not what `read` gives. */
  readLatched?(core: Core): bigint;
  /** The extension without which it does not exist. */
  readonly needs?: Extension;
  /** A condition for access, beyond the mode that the CSR's number asks for. */
  enabled?(core: Core): boolean;
}

type FieldOf<Type> = {
  [Name in keyof HartState]-?: HartState[Name] extends Type ? Name : never;
}[keyof HartState];
type Row = readonly [number: number, name: string, csr: Csr];

const ALL = -1;
export const USER_IS_64_BIT = 2n << 32n;
const SUPERVISOR_IS_64_BIT = 2n << 34n;
const STATE_DIRTY = 1n << 63n;
export const SSTATUS = Status.SIE | Status.SPIE | Status.SPP | Status.FS | Status.SUM | Status.MXR;
const MSTATUS =
  SSTATUS | Status.MIE | Status.MPIE | Status.MPP | Status.MPRV | Status.TVM | Status.TW | Status.TSR;
const RESERVED_MPP = Mode.Reserved << Status.MPPShift;
/** Every exception that a mode below machine mode can raise. */
const DELEGABLE_EXCEPTIONS = 0xb3ff;
/** The one low field of `menvcfg` and `senvcfg` that belongs to no missing extension. */
const FIOM = 1;
const STCE = 1n << 63n;
const STIP = 1 << Interrupt.SupervisorTimer;
/** The bit of `mcounteren` for `time`. */
const TM = 2;
const SATP_MODE_SHIFT = 60n;
const FFLAGS = 0x1f;
const FRM = 7;
const FRM_SHIFT = 5n;
const FIRST_EVENT_COUNTER = 3;
const COUNTERS = 32;

const merge = (old: number, value: bigint, mask: number): number =>
  ((old & ~mask) | (lowHalf(value) & mask)) >>> 0;

const has = (core: Core, extension: Extension): boolean => (core.host.extensions & extension) !== 0;
const needing = (needs: Extension, csr: Csr): Csr => ({ ...csr, needs });
const constant = (value: bigint): Csr => ({ read: () => value });

/** A 64-bit field. `legalize` returns what a write stores, or `undefined` to ignore it. */
function wide(
  field: FieldOf<bigint>,
  legalize: (value: bigint, core: Core) => bigint | undefined = (value) => value,
): Csr {
  return {
    read: ({ state }) => state[field],
    write: (core, value) => void (core.state[field] = legalize(value, core) ?? core.state[field]),
  };
}

/** A field of up to 32 bits, of which those in `mask` can be written. */
function narrow(field: FieldOf<number>, mask: number): Csr {
  return {
    read: ({ state }) => BigInt(state[field]),
    write: ({ state }, value) => void (state[field] = merge(state[field], value, mask)),
  };
}

/** The same CSR, with something more to do after a write. */
function then(csr: Csr, after: (core: Core) => void): Csr {
  return {
    ...csr,
    write(core, value) {
      csr.write?.(core, value);
      after(core);
    },
  };
}

const flushing = (csr: Csr): Csr => then(csr, (core) => core.tlb.flush());
const trapVector = (field: 'mtvec' | 'stvec'): Csr =>
  wide(field, (value) => (value & 2n ? undefined : value));
const exceptionPc = (field: 'mepc' | 'sepc'): Csr =>
  wide(field, (value, core) => value & (has(core, Extension.C) ? ~1n : ~3n));

function status(mask: number, fixed: bigint): Csr {
  return {
    read: ({ state: { mstatus } }) =>
      BigInt(mstatus & mask) | fixed | ((mstatus & Status.FS) === Status.FS ? STATE_DIRTY : 0n),
    write(core, value) {
      const old = core.state.mstatus;
      const reserved = (merge(0, value, mask) & Status.MPP) === RESERVED_MPP;
      const stuck = (reserved ? Status.MPP : 0) | (has(core, Extension.F) ? 0 : Status.FS);
      core.state.mstatus = merge(old, value, mask & ~stuck);
      if ((core.state.mstatus ^ old) & Status.MXR) core.tlb.flush();
      core.modeChanged();
    },
  };
}

function floating(csr: Csr): Csr {
  const dirtying = then(csr, ({ state }) => (state.mstatus |= Status.FS));
  return { ...dirtying, needs: Extension.F, enabled: ({ state }) => (state.mstatus & Status.FS) !== 0 };
}

const FCSR: Csr = {
  read: ({ state }) => (BigInt(state.frm) << FRM_SHIFT) | BigInt(state.fflags),
  write({ state }, value) {
    state.fflags = merge(0, value, FFLAGS);
    state.frm = merge(0, value >> FRM_SHIFT, FRM);
  },
};

const SIE: Csr = {
  read: ({ state }) => BigInt(state.mie & state.mideleg),
  write: ({ state }, value) => void (state.mie = merge(state.mie, value, state.mideleg)),
};

/** A line that is high shows in `mip`, but setting or clearing another bit must not latch it there. */
const MIP: Csr = {
  read: (core) => BigInt(core.pending),
  write: ({ state }, value) =>
    void (state.mip = merge(state.mip, value, SUPERVISOR_INTERRUPTS & ~(state.stce ? STIP : 0))),
  readLatched: ({ state }) => BigInt(state.mip),
};

const SIP: Csr = {
  read: (core) => BigInt(core.pending & core.state.mideleg),
  readLatched: MIP.readLatched,
  write: ({ state }, value) =>
    void (state.mip = merge(state.mip, value, state.mideleg & (1 << Interrupt.SupervisorSoftware))),
};

/** The same CSR, whose write moves the supervisor's timer. */
const retiming = (csr: Csr): Csr =>
  then(csr, (core) => {
    core.stopForDevice();
    core.host.retime();
  });

const MENVCFG = retiming({
  read: ({ state }) => BigInt(state.menvcfg) | (state.stce ? STCE : 0n),
  write(core, value) {
    const { state } = core;
    state.menvcfg = merge(0, value, FIOM);
    state.stce = has(core, Extension.Sstc) && (value & STCE) !== 0n;
    // From now on the bit shows only the comparison.
    if (state.stce) state.mip &= ~STIP;
  },
});

const STIMECMP = retiming({
  needs: Extension.Sstc,
  read: ({ state }) => state.stimecmp ?? 0n,
  write: ({ state }, value) => void (state.stimecmp = value),
  enabled: ({ state }) => state.mode === Mode.Machine || (state.stce && (state.mcounteren & TM) !== 0),
});

function legalSatp(value: bigint, core: Core): bigint | undefined {
  const legal = has(core, Extension.Mmu) ? isSupportedSatp(value) : value >> SATP_MODE_SHIFT === 0n;
  return legal ? value : undefined;
}

const SATP: Csr = {
  ...then(wide('satp', legalSatp), (core) => core.mmu.rootChanged()),
  enabled: ({ state }) => state.mode === Mode.Machine || !(state.mstatus & Status.TVM),
};

/** The same CSR, with the counters brought up to date first. A guest's write follows a read. */
function current(csr: Csr): Csr {
  return {
    ...csr,
    read(core) {
      core.syncCounters();
      return csr.read(core);
    },
  };
}

// The instruction that writes a counter does not count, so the next one reads what was written.
const MCYCLE = current(then(wide('mcycle'), (core) => core.cyclesOwed--));
const MINSTRET = current(then(wide('minstret'), (core) => core.instructionsOwed--));
const TIME: Csr = {
  read(core) {
    core.syncClock();
    return core.host.timeSource?.readTime() ?? 0n;
  },
  enabled: ({ host }) => host.timeSource !== undefined,
};

/** The view of a counter that `mcounteren` and `scounteren` can grant to lower modes. */
function granted(index: number, csr: Csr): Csr {
  return {
    read: csr.read,
    enabled(core) {
      const { mode, mcounteren, scounteren } = core.state;
      const grants = mode === Mode.Machine ? ALL : mcounteren & (mode === Mode.User ? scounteren : ALL);
      return ((grants >> index) & 1) === 1 && (csr.enabled?.(core) ?? true);
    },
  };
}

const TSELECT: Csr = {
  read: ({ state }) => BigInt(state.tselect),
  write: ({ state }, value) => void (state.tselect = value < TRIGGERS ? Number(value) : state.tselect),
};
const TDATA1 = flushing({
  read: ({ state }) => readControl(state),
  write: ({ state }, value) => writeControl(state, value),
});
const TDATA2 = flushing({
  read: ({ state }) => state.tdata2[state.tselect],
  write: ({ state }, value) => void (state.tdata2[state.tselect] = value),
});

/** The event counters exist, and count nothing. */
function* eventCounterRows(): Iterable<Row> {
  for (let index = FIRST_EVENT_COUNTER; index < COUNTERS; index++) {
    yield [0x320 + index, `mhpmevent${index}`, constant(0n)];
    yield [0xb00 + index, `mhpmcounter${index}`, constant(0n)];
    yield [0xc00 + index, `hpmcounter${index}`, granted(index, constant(0n))];
  }
}

function* pmpRows(): Iterable<Row> {
  for (let index = 0; index < PMP_ENTRIES; index++) {
    const address: Csr = {
      read: ({ state }) => state.pmpaddr[index],
      write: ({ pmp }, value) => pmp.writeAddress(index, value),
    };
    yield [0x3b0 + index, `pmpaddr${index}`, needing(Extension.Pmp, flushing(address))];
  }
  // RV64 has only the even-numbered configuration registers, with eight entries in each.
  for (const index of [0, 2]) {
    const config: Csr = {
      read: ({ pmp }) => pmp.readConfig(4 * index),
      write: ({ pmp }, value) => pmp.writeConfig(4 * index, value),
    };
    yield [0x3a0 + index, `pmpcfg${index}`, needing(Extension.Pmp, flushing(config))];
  }
}

export const ROWS: readonly Row[] = [
  [0x001, 'fflags', floating(narrow('fflags', FFLAGS))],
  [0x002, 'frm', floating(narrow('frm', FRM))],
  [0x003, 'fcsr', floating(FCSR)],
  [0xc00, 'cycle', granted(0, MCYCLE)],
  [0xc01, 'time', granted(1, TIME)],
  [0xc02, 'instret', granted(2, MINSTRET)],

  [0x100, 'sstatus', status(SSTATUS, USER_IS_64_BIT)],
  [0x104, 'sie', SIE],
  [0x105, 'stvec', trapVector('stvec')],
  [0x106, 'scounteren', narrow('scounteren', ALL)],
  [0x10a, 'senvcfg', narrow('senvcfg', FIOM)],
  [0x140, 'sscratch', wide('sscratch')],
  [0x141, 'sepc', exceptionPc('sepc')],
  [0x142, 'scause', wide('scause')],
  [0x143, 'stval', wide('stval')],
  [0x144, 'sip', SIP],
  [0x14d, 'stimecmp', STIMECMP],
  [0x180, 'satp', SATP],

  [0x300, 'mstatus', status(MSTATUS, USER_IS_64_BIT | SUPERVISOR_IS_64_BIT)],
  [0x301, 'misa', { read: ({ host }) => misaOf(host.extensions) }],
  [0x302, 'medeleg', narrow('medeleg', DELEGABLE_EXCEPTIONS)],
  [0x303, 'mideleg', narrow('mideleg', SUPERVISOR_INTERRUPTS)],
  [0x304, 'mie', narrow('mie', INTERRUPTS)],
  [0x305, 'mtvec', trapVector('mtvec')],
  [0x306, 'mcounteren', narrow('mcounteren', ALL)],
  [0x30a, 'menvcfg', MENVCFG],
  [0x320, 'mcountinhibit', current(narrow('mcountinhibit', Inhibit.Cycle | Inhibit.Instret))],
  [0x340, 'mscratch', wide('mscratch')],
  [0x341, 'mepc', exceptionPc('mepc')],
  [0x342, 'mcause', wide('mcause')],
  [0x343, 'mtval', wide('mtval')],
  [0x344, 'mip', MIP],
  [0xb00, 'mcycle', MCYCLE],
  [0xb02, 'minstret', MINSTRET],
  [0xf11, 'mvendorid', { read: ({ host }) => host.identity[0] }],
  [0xf12, 'marchid', { read: ({ host }) => host.identity[1] }],
  [0xf13, 'mimpid', { read: ({ host }) => host.identity[2] }],
  [0xf14, 'mhartid', { read: ({ host }) => host.hartId }],
  [0xf15, 'mconfigptr', constant(0n)],

  [0x7a0, 'tselect', needing(Extension.Triggers, TSELECT)],
  [0x7a1, 'tdata1', needing(Extension.Triggers, TDATA1)],
  [0x7a2, 'tdata2', needing(Extension.Triggers, TDATA2)],
  [0x7a3, 'tdata3', needing(Extension.Triggers, constant(0n))],
  [0x7a4, 'tinfo', needing(Extension.Triggers, constant(1n << MATCH_CONTROL))],
  ...eventCounterRows(),
  ...pmpRows(),
];

/** Every CSR, by its number and by its name. */
export const CSRS: ReadonlyMap<number | string, Csr> = new Map(
  ROWS.flatMap(([number, name, csr]) => [number, name].map((key) => [key, csr] as const)),
);

/** A CSR's number says whether it is read-only, and the least mode that may use it. */
export const isReadOnly = (number: number): boolean => number >> 10 === 3;

export const exists = (core: Core, { needs }: Csr): boolean => needs === undefined || has(core, needs);

export function mayAccess(core: Core, number: number, csr: Csr): boolean {
  return exists(core, csr) && core.state.mode >= ((number >> 8) & 3) && (csr.enabled?.(core) ?? true);
}
