// The fixed part of a generated program: it starts each case, logs every trap, and logs the registers at the end.
import {
  DEVICES_SIZE,
  END_CSRS,
  F_REGISTERS,
  FINISHER,
  LOG,
  MTIMECMP,
  RAM,
  RAM_SIZE,
  TRAP_FIELDS,
  X_REGISTERS,
} from './layout.js';

/** Each case runs again, so that it meets both a cold hart and one that has decoded it. */
export const PASSES = 2;
const MAX_TRAPS = 40;

/** What a case sets before it starts, in the order of its table. The registers follow. */
export const START_CSRS = [
  ...['pmpaddr0', 'pmpaddr1', 'pmpaddr2', 'pmpcfg0', 'fcsr', 'satp', 'medeleg', 'mideleg', 'mie', 'mip'],
  ...['menvcfg', 'mcounteren', 'scounteren', 'mepc', 'mstatus'],
] as const;

/** An illegal instruction that ends a case. */
export const END_MARK = '0x7654307b';

const each = (names: readonly string[], line: (name: string, offset: number) => string): string =>
  names.map((name, index) => line(name, 8 * index)).join('\n');

/** Appends `register` to the log, to which t2 points. */
const log = (register: string, store = 'sd'): string => `${store} ${register}, 0(t2); addi t2, t2, 8`;
const logCsr = (name: string): string => `csrr t0, ${name}; ${log('t0')}`;
const openRecord = (kind: number): string =>
  `ld t2, cursor; li t0, ${kind}; ${log('t0')}; ld t0, number; ${log('t0')}`;

/** The `pmpaddr` of an aligned power of two. */
export const aligned = (base: number, size: number): number => base / 4 + size / 8 - 1;

const START = `
  .option norvc
  .option norelax
  .globl _start
_start:
  la t0, machine_vectors + 1; csrw mtvec, t0
  la t0, saved; csrw mscratch, t0
  li t0, ${MTIMECMP}; li t1, -1; sd t1, 0(t0)
  # Allow the devices and RAM, and lock everyone out of the rest: QEMU misreports some faults of the bus.
  li t0, ${aligned(0, DEVICES_SIZE)}; csrw pmpaddr13, t0
  li t0, ${aligned(RAM, RAM_SIZE)}; csrw pmpaddr14, t0
  li t0, -1; csrw pmpaddr15, t0
  li t0, 0x981f1f << 40; csrw pmpcfg2, t0
  li t0, 0x6000; csrw mstatus, t0
next_case:
  la t0, supervisor_vectors + 1; csrw stvec, t0
  sd zero, traps, t0
  csrw menvcfg, zero
  ld t0, number; ld t1, case_count
  li t2, ${PASSES}; mul t2, t2, t1; beq t0, t2, finish
  remu t0, t0, t1; slli t0, t0, 3
  la t1, cases; add t0, t0, t1; ld x31, 0(t0)
  ${each(F_REGISTERS, (name, offset) => `fld ${name}, ${8 * (START_CSRS.length + 31) + offset}(x31)`)}
  ${each(START_CSRS.slice(0, -1), (name, offset) => `ld t0, ${offset}(x31); csrw ${name}, t0`)}
  sfence.vma
  ld t0, ${8 * (START_CSRS.length - 1)}(x31); csrw mstatus, t0
  ${each(X_REGISTERS, (name, offset) => `ld ${name}, ${8 * START_CSRS.length + offset}(x31)`)}
  mret
finish:
  li t0, ${FINISHER}; li t1, 0x5555; sw t1, 0(t0)
1:wfi; j 1b`;

// The supervisor's handler calls the machine's, which logs the trap and moves sepc on for it.
const HANDLERS = `
  .balign 64
supervisor_vectors:
  .rept 12; j supervisor_trap; .endr
supervisor_trap:
  ecall
  sret
  .word ${END_MARK}

  .balign 64
machine_vectors:
  .rept 12; j machine_trap; .endr
machine_trap:
  csrrw t0, mscratch, t0
  ${each(X_REGISTERS, (name, offset) => (name === 'x5' ? '' : `sd ${name}, ${offset}(t0)`))}
  csrrw t1, mscratch, t0; sd t1, 32(t0)
  ${openRecord(1)}
  ${TRAP_FIELDS.map(logCsr).join('\n')}
  sd t2, cursor, t0
  csrr t0, mtval; li t1, ${END_MARK}; beq t0, t1, end_case
  ld t0, traps; addi t0, t0, 1; sd t0, traps, t1
  li t1, ${MAX_TRAPS}; beq t0, t1, end_case

  csrr a0, mepc; la t0, supervisor_trap; bne a0, t0, 1f
  csrr a0, sepc; csrr a1, scause; jal resume_address; csrw sepc, a0
  csrr a0, mepc
1:csrr a1, mcause; jal resume_address; csrw mepc, a0
  csrr t0, mscratch
  ${each(X_REGISTERS, (name, offset) => (name === 'x5' ? '' : `ld ${name}, ${offset}(t0)`))}
  ld t0, 32(t0)
  mret

# From an epc in a0 and a cause in a1: an interrupt is cleared, a call that cannot be fetched returns,
# and any other instruction is skipped.
resume_address:
  bgez a1, 1f
  li t0, 1; sll t0, t0, a1; csrc mip, t0; ret
1:li t0, 1; beq a1, t0, 2f
  li t0, 12; beq a1, t0, 2f
  addi a0, a0, 4; ret
2:ld a0, saved; ret

end_case:
  li t0, 0x6000; csrw mstatus, t0
  ${openRecord(2)}
  la t1, saved
  ${each(X_REGISTERS, (_, offset) => `ld t0, ${offset}(t1); ${log('t0')}`)}
  ${F_REGISTERS.map((name) => log(name, 'fsd')).join('\n')}
  ${END_CSRS.map(logCsr).join('\n')}
  sd t2, cursor, t0
  ld t0, number; addi t0, t0, 1; sd t0, number, t1
  j next_case

  .balign 4096
saved: .skip 8 * 31
cursor: .dword ${LOG}
number: .dword 0
traps: .dword 0
  .balign 4096`;

export const RUNTIME = START + HANDLERS;
