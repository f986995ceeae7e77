import { QomError, suggest } from '@qom/kernel';
import type { Core } from './core.js';
import { type Csr, CSRS, exists } from './privileged/csrs.js';

export const X_NAMES =
  'zero ra sp gp tp t0 t1 t2 s0 s1 a0 a1 a2 a3 a4 a5 a6 a7 s2 s3 s4 s5 s6 s7 s8 s9 s10 s11 t3 t4 t5 t6';
export const F_NAMES =
  'ft0 ft1 ft2 ft3 ft4 ft5 ft6 ft7 fs0 fs1 fa0 fa1 fa2 fa3 fa4 fa5 ' +
  'fa6 fa7 fs2 fs3 fs4 fs5 fs6 fs7 fs8 fs9 fs10 fs11 ft8 ft9 ft10 ft11';
const FRAME_POINTER = 8;

/** Where a register is. */
export interface Place {
  readonly file: 'x' | 'f';
  readonly index: number;
}

const PLACES = new Map<number | string, Place>([['fp', { file: 'x', index: FRAME_POINTER }]]);
for (const [file, names] of [
  ['x', X_NAMES],
  ['f', F_NAMES],
] as const) {
  for (const [index, name] of names.split(' ').entries()) {
    for (const key of [name, file + index, ...(file === 'x' ? [index] : [])])
      PLACES.set(key, { file, index });
  }
}

function find<T>(table: ReadonlyMap<number | string, T>, key: number | string, what: string): T {
  const found = table.get(key);
  if (found) return found;
  const names = [...table.keys()].filter((name) => typeof name === 'string');
  const detail = typeof key === 'string' ? `'${key}'.${suggest(key, names)}` : `${String(key)}.`;
  throw new QomError('unknown-register', `A hart has no ${what} ${detail}`);
}

export const findRegister = (key: number | string): Place => find(PLACES, key, 'register');

export function findCsr(core: Core, key: number | string): Csr {
  const csr = find(CSRS, key, 'CSR');
  if (exists(core, csr)) return csr;
  throw new QomError('unknown-register', `This hart lacks the extension that has the CSR ${String(key)}.`);
}
