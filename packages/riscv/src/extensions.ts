// The parts of a hart that can be switched off.
import { t } from '@qom/properties';

/** One bit for each. */
export const enum Extension {
  M = 1 << 0,
  A = 1 << 1,
  F = 1 << 2,
  D = 1 << 3,
  C = 1 << 4,
  Zihintpause = 1 << 5,
  Zba = 1 << 6,
  Zbb = 1 << 7,
  Zbc = 1 << 8,
  Zbs = 1 << 9,
  Sstc = 1 << 10,
  Mmu = 1 << 11,
  Pmp = 1 << 12,
  Triggers = 1 << 13,
  /** Those that make RV64I into RV64GC. */
  Base = M | A | F | D | C,
}

export interface Switch {
  readonly name: string;
  readonly type: typeof t.bool;
  readonly default: boolean;
  readonly description: string;
}

const on = (name: string, description: string): Switch => ({
  name,
  type: t.bool,
  default: true,
  description,
});

/** The hart's properties that switch them, under QEMU's names. */
export const SWITCHES = {
  'cpu.m': on('m', 'Integer multiplication and division'),
  'cpu.a': on('a', 'Atomic instructions'),
  'cpu.f': on('f', 'Single-precision floating point'),
  'cpu.d': on('d', 'Double-precision floating point; it needs f'),
  'cpu.c': on('c', 'Compressed instructions'),
  'cpu.zihintpause': on('Zihintpause', 'The pause hint'),
  'cpu.zba': on('zba', 'Address generation instructions'),
  'cpu.zbb': on('zbb', 'Basic bit manipulation'),
  'cpu.zbc': on('zbc', 'Carry-less multiplication'),
  'cpu.zbs': on('zbs', 'Single-bit instructions'),
  'cpu.sstc': on('sstc', "The supervisor's own timer, stimecmp; it needs a time source that is a time base"),
  'cpu.mmu': on('mmu', 'Sv39 paging'),
  'cpu.pmp': on('pmp', 'Physical memory protection'),
  'cpu.debug': on('debug', "The guest's own hardware breakpoints"),
};

type Field = keyof typeof SWITCHES;

const BITS: Readonly<Record<Field, Extension>> = {
  'cpu.m': Extension.M,
  'cpu.a': Extension.A,
  'cpu.f': Extension.F,
  'cpu.d': Extension.D,
  'cpu.c': Extension.C,
  'cpu.zihintpause': Extension.Zihintpause,
  'cpu.zba': Extension.Zba,
  'cpu.zbb': Extension.Zbb,
  'cpu.zbc': Extension.Zbc,
  'cpu.zbs': Extension.Zbs,
  'cpu.sstc': Extension.Sstc,
  'cpu.mmu': Extension.Mmu,
  'cpu.pmp': Extension.Pmp,
  'cpu.debug': Extension.Triggers,
};
const FIELDS = Object.keys(BITS) as Field[];

/** The extensions that these switches leave on. */
export function extensionsOf(switches: Readonly<Record<Field, boolean>>): number {
  return FIELDS.reduce((all, field) => (switches[field] ? all | BITS[field] : all), 0);
}

/** The names of those of the extensions that are `among` some, in the order of an ISA string. */
function namesOf(extensions: number, among: number): string[] {
  const present = FIELDS.filter((field) => extensions & among & BITS[field]);
  return present.map((field) => SWITCHES[field].name.toLowerCase());
}

/** The `riscv,isa` of a device tree. */
export function isaString(extensions: number): string {
  const unnamed = Extension.Base | Extension.Mmu | Extension.Pmp | Extension.Triggers;
  const letters = namesOf(extensions, Extension.Base).join('');
  return [`rv64i${letters}`, 'zicsr', 'zifencei', ...namesOf(extensions, ~unnamed)].join('_');
}

const RV64 = 2n << 62n;

/** The value of `misa`, which has a bit for each letter. */
export function misaOf(extensions: number): bigint {
  const letters = ['i', 's', 'u', ...namesOf(extensions, Extension.Base)];
  return letters.reduce((misa, letter) => misa | (1n << BigInt(parseInt(letter, 36) - 10)), RV64);
}
