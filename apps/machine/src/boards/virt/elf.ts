import { QomError } from '@qom/kernel';

/** Bytes to put in memory, and then zeros up to `size`. */
export interface Segment {
  readonly address: number;
  readonly size: number;
  readonly data: Uint8Array;
}

/** What a loader needs of an executable. Addresses are physical. */
export interface Executable {
  readonly segments: readonly Segment[];
  readonly entry: number;
  /** Where its `tohost` symbol is, if it has one. */
  readonly tohost: number | undefined;
}

// Offsets and values from the System V ABI's chapters on ELF, for 64-bit files.
const MAGIC = [0x7f, 0x45, 0x4c, 0x46];
const HEADER = { class: 4, order: 5, type: 16, machine: 18, entry: 24, size: 64 };
const PROGRAM_HEADERS = { name: 'program headers', start: 32, stride: 54, count: 56, size: 56 };
const SECTION_HEADERS = { name: 'section headers', start: 40, stride: 58, count: 60, size: 64 };
const SEGMENT = { type: 0, offset: 8, virtual: 16, physical: 24, fileSize: 32, memorySize: 40 };
const SECTION = { type: 4, offset: 24, size: 32, link: 40 };
const SYMBOL = { name: 0, section: 6, value: 8, size: 24 };
const [CLASS_32, CLASS_64, BIG_ENDIAN] = [1, 2, 2];
const [EXECUTABLE, SHARED_OBJECT] = [2, 3];
const [LOADABLE, SYMBOL_TABLE, UNDEFINED_SECTION] = [1, 2, 0];
const RISCV = 243;
const MACHINES: Readonly<Record<number, string>> = {
  3: 'x86',
  8: 'MIPS',
  20: 'PowerPC',
  21: 'PowerPC64',
  22: 's390',
  40: 'Arm',
  62: 'x86-64',
  183: 'AArch64',
  258: 'LoongArch',
};
const TOHOST = new TextEncoder().encode('tohost\0');

/** Whether a file begins as ELF does, even if it ends inside the magic number. */
export const isElf = (file: Uint8Array): boolean =>
  file.length > 1 && file.subarray(0, MAGIC.length).every((byte, i) => byte === MAGIC[i]);

interface LoadableSegment extends Segment {
  readonly virtual: bigint;
  readonly holdsHeader: boolean;
}

class ElfFile {
  readonly #view: DataView;

  constructor(
    readonly file: Uint8Array,
    readonly label: string,
  ) {
    this.#view = new DataView(file.buffer, file.byteOffset, file.length);
  }

  get entry(): bigint {
    return this.#u64(HEADER.entry);
  }

  checkHeader(): void {
    const { file } = this;
    this.#slice(0, HEADER.entry, 'header');
    const machine = this.#view.getUint16(HEADER.machine, file[HEADER.order] !== BIG_ENDIAN);
    const foreign = (what: string): QomError =>
      this.#refusal('wrong-architecture', `is for another architecture: ${what}, not 64-bit RISC-V`);
    if (machine !== RISCV) throw foreign(MACHINES[machine] ?? `ELF machine ${machine}`);
    if (file[HEADER.class] === CLASS_32) throw foreign('32-bit RISC-V');
    if (file[HEADER.order] === BIG_ENDIAN) throw foreign('big-endian RISC-V');
    if (file[HEADER.class] !== CLASS_64) throw this.#corrupt(`its ELF class is ${file[HEADER.class]}`);
    this.#slice(0, HEADER.size, 'header');
    if (![EXECUTABLE, SHARED_OBJECT].includes(this.#u16(HEADER.type)))
      throw this.#refusal('bad-image', 'is an ELF file, but not an executable. Link it first');
  }

  segments(): LoadableSegment[] {
    const segments = this.#table(PROGRAM_HEADERS)
      .filter((at) => this.#u32(at + SEGMENT.type) === LOADABLE)
      .map((at) => this.#segment(at))
      .filter(({ size }) => size > 0);
    if (segments.length > 0) return segments;
    throw this.#refusal('bad-image', 'has no segment to load');
  }

  /** The value of a defined symbol in the first symbol table, which is the only one that ELF allows. */
  symbol(name: Uint8Array): bigint | undefined {
    const sections = this.#table(SECTION_HEADERS);
    const table = sections.find((at) => this.#u32(at + SECTION.type) === SYMBOL_TABLE);
    if (table === undefined) return undefined;
    const namesAt = sections[this.#u32(table + SECTION.link)];
    if (namesAt === undefined) throw this.#corrupt('its symbols have no names');
    const names = this.#contents(namesAt, 'symbol names');
    const start = this.#size(table + SECTION.offset);
    const end = start + this.#contents(table, 'symbols').length;
    for (let at = start; at + SYMBOL.size <= end; at += SYMBOL.size) {
      const nameAt = this.#u32(at + SYMBOL.name);
      const matches = name.every((byte, i) => names[nameAt + i] === byte);
      if (matches && this.#u16(at + SYMBOL.section) !== UNDEFINED_SECTION)
        return this.#u64(at + SYMBOL.value);
    }
    return undefined;
  }

  #segment(at: number): LoadableSegment {
    const [offset, fileSize] = [this.#size(at + SEGMENT.offset), this.#size(at + SEGMENT.fileSize)];
    const size = this.#size(at + SEGMENT.memorySize);
    const data = this.#slice(fileSize > 0 ? offset : 0, fileSize, 'segments');
    if (fileSize > size) throw this.#corrupt('a segment is longer in the file than in memory');
    const [address, virtual] = [this.#size(at + SEGMENT.physical), this.#u64(at + SEGMENT.virtual)];
    return { address, virtual, size, data, holdsHeader: offset === 0 && fileSize > 0 };
  }

  /** Where each entry of a table of headers is. */
  #table({ name, size, ...fields }: typeof PROGRAM_HEADERS): number[] {
    const [start, stride, count] = [
      this.#size(fields.start),
      this.#u16(fields.stride),
      this.#u16(fields.count),
    ];
    if (count === 0) return [];
    if (stride < size) throw this.#corrupt(`its ${name} have ${stride} bytes each`);
    this.#slice(start, stride * count, name);
    return Array.from({ length: count }, (_, i) => start + i * stride);
  }

  #contents(section: number, what: string): Uint8Array {
    return this.#slice(this.#size(section + SECTION.offset), this.#size(section + SECTION.size), what);
  }

  #slice(start: number, length: number, what: string): Uint8Array {
    const { file } = this;
    if (start + length <= file.length) return file.subarray(start, start + length);
    const fault = `is truncated: it has ${file.length} bytes, and needs ${start + length} for its ELF ${what}`;
    throw this.#refusal('truncated-image', fault);
  }

  #corrupt(fault: string): QomError {
    return this.#refusal('bad-image', `is corrupt: ${fault}`);
  }

  #refusal(code: string, fault: string): QomError {
    return new QomError(code, `${this.label} ${fault}.`);
  }

  #u16(at: number): number {
    return this.#view.getUint16(at, true);
  }

  #u32(at: number): number {
    return this.#view.getUint32(at, true);
  }

  #u64(at: number): bigint {
    return this.#view.getBigUint64(at, true);
  }

  /** A value too large to be exact is also too large for any file or RAM. */
  #size(at: number): number {
    return Number(this.#u64(at));
  }
}

/** A linker may put the file's own headers up to a page of this size before the first section. */
const MAX_HEADER_ROOM = 0x1_0000;

function withoutHeaderBelow(floor: number, { address, size, data, holdsHeader }: LoadableSegment): Segment {
  const below = floor - address;
  const cut = holdsHeader && below > 0 && below <= MAX_HEADER_ROOM ? Math.min(below, size) : 0;
  return { address: address + cut, size: size - cut, data: data.subarray(cut) };
}

/**
 * Reads a 64-bit RISC-V executable. `label` begins each error's message. Headers that the linker has put
 * just below `ramBase` are left out. An entry point that is in no segment becomes the lowest address.
 */
export function readElf(file: Uint8Array, label: string, ramBase: number): Executable {
  const elf = new ElfFile(file, label);
  elf.checkHeader();
  const loadable = elf.segments();
  const trimmed = loadable.map((each) => withoutHeaderBelow(ramBase, each)).filter(({ size }) => size > 0);
  const segments = trimmed.length > 0 ? trimmed : loadable;
  const physical = (address: bigint): number | undefined => {
    const home = loadable.find(({ virtual, size }) => address >= virtual && address - virtual < size);
    return home && home.address + Number(address - home.virtual);
  };
  const loaded = (address: number): boolean =>
    segments.some((each) => address >= each.address && address < each.address + each.size);
  const lowest = segments.reduce((least, { address }) => Math.min(least, address), Infinity);
  const entry = [physical(elf.entry) ?? NaN, Number(elf.entry)].find(loaded) ?? lowest;
  const tohost = elf.symbol(TOHOST);
  return { segments, entry, tohost: tohost === undefined ? undefined : (physical(tohost) ?? Number(tohost)) };
}
