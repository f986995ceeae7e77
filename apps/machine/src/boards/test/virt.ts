import { RingbufChardev } from '@qom/devices';
import { Virt } from '@qom/machine';

export const RAM = 0x8000_0000;
export const MIB = 2 ** 20;

/** A realized board, with what its guest has printed and the statuses that it has powered off with. */
export function virt(ramSize = 8 * MIB) {
  const terminal = new RingbufChardev({ lossless: true });
  const machine = new Virt({ ramSize, serial0: terminal });
  machine.realize();
  const statuses: number[] = [];
  machine.on('shutdown', ({ status }) => statuses.push(status));
  return { machine, terminal, statuses, memory: machine.memory };
}

export const words = (...values: number[]): Uint8Array => new Uint8Array(Uint32Array.from(values).buffer);

export interface ElfOptions {
  address?: number;
  virtual?: bigint;
  /** From the start of the segment. */
  entry?: number;
  tohost?: number;
  /** How many zeros follow the contents in memory. */
  zeros?: number;
  /** Makes the segment begin with the file's own headers, as linkers do. */
  withHeaders?: boolean;
}

/** Where an {@link elf} file has its contents. */
export const CONTENTS_AT = 0x100;

/** A RISC-V executable with one segment, and a table of symbols at its end. */
export function elf(contents: Uint8Array, options: ElfOptions = {}): Uint8Array {
  const { address = RAM, virtual = BigInt(address), entry = 0, tohost, zeros = 0, withHeaders } = options;
  const names = new TextEncoder().encode(`\0tohost_not\0${tohost === undefined ? 'other' : 'tohost'}\0`);
  const namesAt = CONTENTS_AT + contents.length;
  const symbolsAt = namesAt + names.length;
  const sectionsAt = symbolsAt + 2 * 24;
  const file = new Uint8Array(sectionsAt + 2 * 64);
  const view = new DataView(file.buffer);
  const u16 = (at: number, ...values: number[]) =>
    values.forEach((v, i) => view.setUint16(at + 2 * i, v, true));
  const u64 = (at: number, ...values: (number | bigint)[]) =>
    values.forEach((v, i) => view.setBigUint64(at + 8 * i, BigInt(v), true));
  const lead = withHeaders ? CONTENTS_AT : 0;
  const size = lead + contents.length;

  file.set([0x7f, 0x45, 0x4c, 0x46, 2, 1, 1]);
  u16(16, 2, 243, 1);
  u64(24, virtual + BigInt(entry), 64, sectionsAt);
  u16(52, 64, 56, 1, 64, 2);
  u64(64, 1, CONTENTS_AT - lead, virtual - BigInt(lead), address - lead, size, size + zeros);
  file.set(contents, CONTENTS_AT);
  file.set(names, namesAt);
  u64(symbolsAt, 2n ** 48n + 1n, virtual, 0, 2n ** 48n + 12n, virtual + BigInt(tohost ?? 0));
  u64(sectionsAt, 2 * 2 ** 32, 0, 0, symbolsAt, 2 * 24, 1);
  u64(sectionsAt + 64, 3 * 2 ** 32, 0, 0, namesAt, names.length);
  return file;
}
