/** The value of up to four BCD digits. A digit above nine counts for what it says. */
export const fromBcd = (bcd: number): number =>
  (bcd & 15) + 10 * ((bcd >> 4) & 15) + 100 * ((bcd >> 8) & 15) + 1000 * (bcd >> 12);

/** The last four decimal digits of a value, in BCD. */
export function toBcd(value: number): number {
  let bcd = 0;
  for (let shift = 0, rest = value; shift < 16; shift += 4, rest = Math.floor(rest / 10)) {
    bcd |= (rest % 10) << shift;
  }
  return bcd;
}
