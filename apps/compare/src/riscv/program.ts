import {
  DATA,
  DATA_PAGES,
  ENTRIES,
  F_REGISTERS,
  PAGE,
  RAM,
  RETURN_PAGE,
  TABLES,
  USER_OFFSET,
  X_REGISTERS,
} from './layout.js';
import { Random } from '../random.js';
import { aligned, END_MARK, RUNTIME, START_CSRS } from './runtime.js';
import { type Mix, MIXES, WRITABLE } from './steps.js';
import { floatValue, integerValue } from './values.js';

export const CASES = 1000;
export const STEPS = 24;

const [USER, SUPERVISOR, MACHINE] = [0, 1, 3];
const SV39 = (8n << 60n) | BigInt(TABLES / PAGE);
const FS = 0x6000n;
const STCE = 1n << 63n;
const MPRV = 0x20000n;

/** Flags of a page table entry. */
const [VALID, USER_PAGE, ALL_RIGHTS] = [0x01, 0x10, 0xcf];

export interface Program {
  /** Assembly, for the start of RAM. */
  readonly source: string;
  /** The steps of each case. */
  readonly cases: readonly (readonly string[])[];
}

export function generate(seed: number): Program {
  const random = new Random(seed);
  const mixes = Array.from({ length: CASES }, () => random.pick(MIXES));
  const cases = mixes.map(({ steps }) => Array.from({ length: STEPS }, () => random.pick(steps)(random)));
  const source = [
    RUNTIME,
    ...cases.map((steps, index) => `case${index}:\n${steps.join('\n')}\n.word ${END_MARK}`),
    `.half 0; .balign 8, 0; case_count: .dword ${CASES}`,
    `cases: ${words(cases.map((_, index) => `start${index}`))}`,
    ...mixes.map((mix, index) => `start${index}: ${words(startOf(random, index, mix))}`),
    `.org ${TABLES - RAM}; ${words(pageTables(random))}`,
    `.org ${DATA - RAM}; ${words(Array.from({ length: (DATA_PAGES * PAGE) / 8 }, () => integerValue(random)))}`,
    `.org ${RETURN_PAGE - RAM}; ret\n`,
  ];
  return { source: source.join('\n'), cases };
}

const words = (values: readonly (bigint | number | string)[]): string => `.dword ${values.join(', ')}`;

/** The mode, the CSRs and the registers with which a case starts. */
function startOf(r: Random, index: number, mix: Mix): (bigint | number | string)[] {
  const mode = r.pick([USER, SUPERVISOR, MACHINE]);
  const paging = r.chance(0.6);
  const some = (name: keyof typeof WRITABLE): bigint => r.bits64() & WRITABLE[name];
  const borrowed = mode === MACHINE && mix.mprv && r.chance(0.5) ? MPRV : 0n;
  const boundary = (): number => DATA + PAGE * r.below(DATA_PAGES);
  const rule = (matching: number): number => (matching << 3) | r.pick([0, 1, 3, 4, 5, 7]);
  const csrs: Record<(typeof START_CSRS)[number], bigint | number | string> = {
    pmpaddr0: aligned(boundary(), PAGE),
    pmpaddr1: boundary() / 4,
    pmpaddr2: (DATA + DATA_PAGES * PAGE) / 4,
    pmpcfg0: mix.pmp && r.chance(0.5) ? rule(r.pick([0, 3])) | (rule(r.pick([0, 1])) << 16) : 0,
    fcsr: r.below(r.chance(0.9) ? 5 : 8) << 5,
    satp: paging ? SV39 : 0,
    medeleg: some('medeleg'),
    mideleg: some('mideleg'),
    mie: some('mie'),
    menvcfg: mix.sstc && r.chance(0.7) ? STCE : 0,
    mip: !mix.sstc && r.chance(0.2) ? some('mip') : 0,
    mcounteren: some('mcounteren'),
    scounteren: some('scounteren'),
    mepc: `case${index} + ${paging && mode === USER ? USER_OFFSET : 0}`,
    // MIE stays clear until the mret that starts the case.
    mstatus: (some('mstatus') & ~8n) | (r.chance(0.8) ? FS >> 1n : 0n) | borrowed | BigInt(mode << 11),
  };
  return [
    ...START_CSRS.map((name) => csrs[name]),
    ...X_REGISTERS.map(() => integerValue(r)),
    ...F_REGISTERS.map(() => floatValue(r, r.chance(0.5))),
  ];
}

/** Four tables: the root, the one below its last entry, and the two windows of small pages below that. */
function pageTables(r: Random): bigint[] {
  const entry = (address: number, flags: number): bigint => (BigInt(address / PAGE) << 10n) | BigInt(flags);
  const table = (make: () => bigint): bigint[] => Array.from({ length: ENTRIES }, make);
  const leaf = (address: number): bigint => {
    const flags = r.chance(0.5) ? r.bits(10) | 7 : r.bits(10) | r.bits(1);
    // An entry with no rights would make the data a table.
    return (
      entry(address, flags & 0xe ? flags : flags & ~VALID) |
      (r.chance(0.02) ? 1n << BigInt(54 + r.below(10)) : 0n)
    );
  };
  const root = table(() => 0n);
  root[RAM / 2 ** 30] = entry(RAM, ALL_RIGHTS);
  root[(RAM + USER_OFFSET) / 2 ** 30] = entry(RAM, ALL_RIGHTS | USER_PAGE);
  root[ENTRIES - 1] = entry(TABLES + PAGE, VALID);
  const middle = table(() => leaf(r.chance(0.8) ? DATA : DATA + PAGE));
  middle[0] = entry(TABLES + 2 * PAGE, VALID);
  middle[1] = entry(TABLES + 3 * PAGE, VALID);
  const data = table(() => leaf(DATA + PAGE * r.below(DATA_PAGES)));
  return [...root, ...middle, ...data, ...table(() => leaf(RETURN_PAGE))];
}
