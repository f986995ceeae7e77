import { type Infer, t } from '@qom/properties';
import { Mode, PMP_ENTRIES, TRIGGERS } from './privileged/constants.js';

/** All of a hart's state but its register files. A CSR's field holds only the bits that can be written. */
export const CONTROL = t.struct({
  mode: { type: t.uint8.range(Mode.User, Mode.Machine), description: 'User 0, supervisor 1 or machine 3' },
  waiting: { type: t.bool, description: 'Whether it has stopped at a wfi' },
  reservation: {
    type: t.optional(t.struct({ address: t.uint64, value: t.int64 })),
    description: 'What the last lr read, while an sc may still succeed',
  },
  mstatus: t.uint32,
  medeleg: t.uint16,
  mideleg: t.uint16,
  mie: t.uint16,
  mip: { type: t.uint16, description: 'The interrupts that software has made pending' },
  mtvec: t.uint64,
  mscratch: t.uint64,
  mepc: t.uint64,
  mcause: t.uint64,
  mtval: t.uint64,
  menvcfg: { type: t.uint8, description: 'Its low bits' },
  stce: { type: t.bool, description: 'Bit 63 of menvcfg, which turns stimecmp on' },
  mcounteren: t.uint32,
  mcountinhibit: t.uint8,
  mcycle: t.uint64,
  minstret: t.uint64,
  stvec: t.uint64,
  sscratch: t.uint64,
  sepc: t.uint64,
  scause: t.uint64,
  stval: t.uint64,
  senvcfg: t.uint8,
  scounteren: t.uint32,
  satp: t.uint64,
  stimecmp: { type: t.optional(t.uint64), description: 'Absent until it is first written' },
  fflags: t.uint8.range(0, 31),
  frm: t.uint8.range(0, 7),
  pmpcfg: t.array(t.uint8, { length: PMP_ENTRIES }),
  pmpaddr: t.array(t.uint64, { length: PMP_ENTRIES }),
  tselect: t.uint8.range(0, TRIGGERS - 1),
  tdata1: t.array(t.uint8, { length: TRIGGERS }),
  tdata2: t.array(t.uint64, { length: TRIGGERS }),
});

export type HartState = Infer<typeof CONTROL>;
