// The ELF format of the System V ABI, in both sizes and both byte orders.
import type { ImageFile } from './program.js';

/** The processor that an ELF file must be for. */
export interface Architecture {
  /** Its `e_machine`: 243 for RISC-V. */
  readonly machine: number;
  /** The size of its addresses. */
  readonly bits: 32 | 64;
  /** Its byte order is little-endian unless this is set. */
  readonly bigEndian?: boolean;
}

export interface ProgramHeader {
  readonly type: number;
  readonly offset: number;
  readonly virtual: bigint;
  readonly physical: number;
  readonly fileSize: number;
  readonly memorySize: number;
}

export interface SectionHeader {
  readonly type: number;
  readonly offset: number;
  readonly size: number;
  readonly link: number;
}

const MAGIC = '\x7fELF';
const [CLASS, ORDER, TYPE, MACHINE, ENTRY] = [4, 5, 16, 18, 24];
const BIG_ENDIAN = 2;
const [EXECUTABLE, SHARED_OBJECT] = [2, 3];
const [SYMBOL_TABLE, UNDEFINED_SECTION] = [2, 0];

/** Where things are in a file of each class. A table's stride is followed by its count. */
const LAYOUTS = {
  1: {
    bits: 32,
    headerSize: 52,
    segment: { start: 28, stride: 42, length: 32, offset: 4, virtual: 8, physical: 12, file: 16, memory: 20 },
    section: { start: 32, stride: 46, length: 40, offset: 16, size: 20, link: 24 },
    symbol: { length: 16, value: 4, section: 14 },
  },
  2: {
    bits: 64,
    headerSize: 64,
    segment: {
      start: 32,
      stride: 54,
      length: 56,
      offset: 8,
      virtual: 16,
      physical: 24,
      file: 32,
      memory: 40,
    },
    section: { start: 40, stride: 58, length: 64, offset: 24, size: 32, link: 40 },
    symbol: { length: 24, value: 8, section: 6 },
  },
} as const;

const MACHINES: Readonly<Record<number, string>> = {
  3: 'x86',
  8: 'MIPS',
  20: 'PowerPC',
  21: 'PowerPC64',
  22: 's390',
  40: 'Arm',
  62: 'x86-64',
  183: 'AArch64',
  243: 'RISC-V',
  258: 'LoongArch',
};

const nameOf = (machine: number): string => MACHINES[machine] ?? `ELF machine ${machine}`;

/** Whether a file begins as ELF does, even if it ends inside the magic number. */
export const isElf = (file: ImageFile): boolean =>
  file.bytes.length > 1 && file.has(MAGIC.slice(0, file.bytes.length));

/** The tables of an executable, which are checked as they are read. */
export class ElfFile {
  readonly entry: bigint;
  readonly segments: readonly ProgramHeader[];
  readonly sections: readonly SectionHeader[];
  /** How far into the file its header and a table of segments just after it reach. */
  readonly headersEnd: number;
  readonly #isLittle: boolean;
  readonly #layout: (typeof LAYOUTS)[1 | 2];

  constructor(
    readonly file: ImageFile,
    wanted?: Architecture,
  ) {
    file.slice(0, ENTRY, 'ELF header');
    this.#isLittle = file.bytes[ORDER] !== BIG_ENDIAN;
    this.#layout = LAYOUTS[file.bytes[CLASS] as 1 | 2];
    if (!this.#layout) throw file.corrupt(`its ELF class is ${file.bytes[CLASS]}`);
    if (wanted) this.#checkArchitecture(wanted);
    const { headerSize, segment, section } = this.#layout;
    file.slice(0, headerSize, 'ELF header');
    if (![EXECUTABLE, SHARED_OBJECT].includes(this.#u16(TYPE)))
      throw file.refusal('bad-image', 'is an ELF file, but not an executable. Link it first');
    this.entry = this.#word(ENTRY);
    this.segments = this.#table(segment, 'program headers').map((at) => ({
      type: this.#u32(at),
      offset: this.#size(at + segment.offset),
      virtual: this.#word(at + segment.virtual),
      physical: this.#size(at + segment.physical),
      fileSize: this.#size(at + segment.file),
      memorySize: this.#size(at + segment.memory),
    }));
    this.headersEnd = headerSize + this.segments.length * segment.length;
    this.sections = this.#table(section, 'section headers').map((at) => ({
      type: this.#u32(at + 4),
      offset: this.#size(at + section.offset),
      size: this.#size(at + section.size),
      link: this.#u32(at + section.link),
    }));
  }

  /** The value of a defined symbol in the first symbol table, which is the only one that ELF allows. */
  symbol(name: string): bigint | undefined {
    const { file, sections } = this;
    const table = sections.find(({ type }) => type === SYMBOL_TABLE);
    if (!table) return undefined;
    const strings = sections[table.link];
    if (!strings) throw file.corrupt('its symbols have no names');
    const names = file.slice(strings.offset, strings.size, 'ELF symbol names');
    const end = table.offset + file.slice(table.offset, table.size, 'ELF symbols').length;
    const wanted = new TextEncoder().encode(`${name}\0`);
    const { length, value, section } = this.#layout.symbol;
    for (let at = table.offset; at + length <= end; at += length) {
      const nameAt = this.#u32(at);
      const matches = wanted.every((byte, i) => names[nameAt + i] === byte);
      if (matches && this.#u16(at + section) !== UNDEFINED_SECTION) return this.#word(at + value);
    }
    return undefined;
  }

  #checkArchitecture({ machine, bits, bigEndian = false }: Architecture): void {
    const name = nameOf(this.#u16(MACHINE));
    const refuse = (what: string): never => {
      const fault = `is for another architecture: ${what}, not ${bits}-bit ${nameOf(machine)}`;
      throw this.file.refusal('wrong-architecture', fault);
    };
    if (this.#u16(MACHINE) !== machine) refuse(name);
    if (this.#layout.bits !== bits) refuse(`${this.#layout.bits}-bit ${name}`);
    if (this.#isLittle === bigEndian) refuse(`${bigEndian ? 'little' : 'big'}-endian ${name}`);
  }

  /** Where each entry of a table of headers is. */
  #table(fields: { start: number; stride: number; length: number }, name: string): number[] {
    const start = this.#size(fields.start);
    const [stride, count] = [this.#u16(fields.stride), this.#u16(fields.stride + 2)];
    if (count === 0) return [];
    if (stride < fields.length) throw this.file.corrupt(`its ${name} have ${stride} bytes each`);
    this.file.slice(start, stride * count, `ELF ${name}`);
    return Array.from({ length: count }, (_, i) => start + i * stride);
  }

  #u16(at: number): number {
    return this.file.view.getUint16(at, this.#isLittle);
  }

  #u32(at: number): number {
    return this.file.view.getUint32(at, this.#isLittle);
  }

  #word(at: number): bigint {
    return this.#layout.bits === 32 ? BigInt(this.#u32(at)) : this.file.view.getBigUint64(at, this.#isLittle);
  }

  /** A value too large to be exact is also too large for any file or RAM. */
  #size(at: number): number {
    return Number(this.#word(at));
  }
}
