import { LOG, LOG_END, RAM, RECORDS, TABLES } from './layout.js';

export interface Difference {
  /** How many cases had run before, or `undefined` if the logs agree and the rest of memory does not. */
  readonly run: number | undefined;
  readonly lines: readonly string[];
}

export interface Outcome {
  /** The first difference, after which the two harts may go separate ways. */
  readonly difference?: Difference;
  readonly runs: number;
  readonly traps: number;
}

const hex = (value: bigint | number): string => `0x${value.toString(16)}`;
const wordsOf = (ram: Uint8Array): BigUint64Array => new BigUint64Array(new Uint8Array(ram).buffer);
const indexOf = (address: number): number => (address - RAM) / 8;

/** Compares the RAM that the two harts left: the log record by record, then the page tables and the data. */
export function compare(qemuRam: Uint8Array, ourRam: Uint8Array): Outcome {
  const [qemu, ours] = [wordsOf(qemuRam), wordsOf(ourRam)];
  const line = (name: string, at: number): string =>
    `${name}: ${qemu[at] === ours[at] ? hex(qemu[at]) : `QEMU ${hex(qemu[at])}, ours ${hex(ours[at])}`}`;
  let runs = 0;
  let traps = 0;

  for (let at = indexOf(LOG); at < indexOf(LOG_END) && qemu[at] !== 0n;) {
    const isTrap = qemu[at] === 1n;
    const fields = ['record', 'case', ...RECORDS[isTrap ? 1 : 2]];
    const differs = (offset: number): boolean => qemu[at + offset] !== ours[at + offset];
    if (fields.some((_, offset) => differs(offset))) {
      const lines = fields.flatMap((name, offset) =>
        isTrap || differs(offset) ? [line(name, at + offset)] : [],
      );
      return { difference: { run: runs, lines }, runs, traps };
    }
    if (isTrap) traps++;
    else runs++;
    at += fields.length;
  }
  for (let at = indexOf(TABLES); at < indexOf(LOG_END); at++) {
    if (qemu[at] !== ours[at])
      return { difference: { run: undefined, lines: [line(hex(RAM + 8 * at), at)] }, runs, traps };
  }
  return { runs, traps };
}
