import { QomError } from '@qom/kernel';

/**
 * Fields of one bit each for a register, at consecutive bits from `first` upwards:
 * `flags(0, 'ready', 'error')` is `{ ready: 0, error: 1 }`.
 */
export function flags<const Name extends string>(first: number, ...names: Name[]): Record<Name, number> {
  const twice = names.find((name, index) => names.indexOf(name) < index);
  if (twice !== undefined) throw new QomError('bad-declaration', `The flag '${twice}' is listed twice.`);
  return Object.fromEntries(names.map((name, index) => [name, first + index])) as Record<Name, number>;
}
