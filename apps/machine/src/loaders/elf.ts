// What an ELF executable puts in a machine's memory.
import type { Machine } from '@qom/devices';
import { ElfFile, type Architecture, type ProgramHeader } from './elf-file.js';
import { backedSize } from './memory.js';
import {
  byAddress,
  endOf,
  holds,
  type Extent,
  type ImageFile,
  type Program,
  type Segment,
} from './program.js';

const [LOADABLE, NO_BITS] = [1, 8];
/** The segments that only an operating system reads: the dynamic section, the interpreter's name and notes. */
const SYSTEM_SEGMENTS = [2, 3, 4];
/** The sections that hold a program's code and data, its constructors and its destructors. */
const PROGRAM_SECTIONS = [1, 14, 15, 16];
/** A linker may put the file's own headers up to a page of this size before the first section. */
const MAX_HEADER_ROOM = 0x1_0000;

/** The parts of the file that a program on bare hardware has no use for, in order. */
function uselessParts(elf: ElfFile): Extent[] {
  const segments = elf.segments.filter(({ type }) => SYSTEM_SEGMENTS.includes(type));
  const sections = elf.sections.filter(({ type }) => !PROGRAM_SECTIONS.includes(type) && type !== NO_BITS);
  return [
    { address: 0, size: elf.headersEnd },
    ...segments.map(({ offset, fileSize }) => ({ address: offset, size: fileSize })),
    ...sections.map(({ offset, size }) => ({ address: offset, size })),
  ].sort(byAddress);
}

/** Whether the bytes at this offset in the file hold anything but useless parts and padding. */
function isNeeded(data: Uint8Array, offset: number, useless: readonly Extent[]): boolean {
  let at = 0;
  for (const part of useless) {
    const start = part.address - offset;
    if (start > at && data.subarray(at, start).some(Boolean)) return true;
    at = Math.max(at, start + part.size);
    if (at >= data.length) return false;
  }
  return data.subarray(at).some(Boolean);
}

/** A segment, without what lies outside memory and does no harm to leave out. */
function trim(machine: Machine, file: ImageFile, header: ProgramHeader, useless: readonly Extent[]): Segment {
  const { physical: address, virtual, offset, fileSize, memorySize: size } = header;
  const data = file.slice(fileSize > 0 ? offset : 0, fileSize, 'ELF segments');
  if (fileSize > size) throw file.corrupt('a segment is longer in the file than in memory');
  const backed = backedSize(machine, { address, size });
  if (backed === size) return { address, size, data };
  if (backed > 0) {
    // What is stored in one memory and run in another has its zeros made where it runs.
    const isCopied = backedSize(machine, { address: Number(virtual), size }) === size;
    return { address, size: isCopied ? Math.max(backed, fileSize) : size, data };
  }
  const next = machine.memory
    .flatten()
    .find(({ start }) => start > address && machine.memory.directAt(start));
  const cut = Math.min((next?.start ?? Infinity) - address, size);
  const isHeader = offset === 0 && fileSize > 0 && cut < size && cut <= MAX_HEADER_ROOM;
  if (!isHeader && isNeeded(data.subarray(0, cut), offset, useless)) return { address, size, data };
  return { address: address + cut, size: size - cut, data: data.subarray(cut) };
}

/** Lets each segment's zeros give way to the segments that begin among them. Only bytes can then overlap. */
function withoutOverlappingZeros(segments: readonly Segment[]): Segment[] {
  const result: Segment[] = [];
  for (const segment of [...segments].sort(byAddress)) {
    const last = result.at(-1);
    if (!last || segment.address >= endOf(last)) {
      result.push(segment);
      continue;
    }
    const end = Math.max(endOf(last), endOf(segment));
    result.pop();
    if (segment.data.length === 0) {
      result.push({ ...last, size: end - last.address });
      continue;
    }
    const size = Math.max(segment.address - last.address, last.data.length);
    if (size > 0) result.push({ ...last, size });
    result.push({ ...segment, size: end - segment.address });
  }
  return result;
}

/** Reads an executable for a machine. An entry point that is in no segment becomes the lowest address. */
export function readElf(machine: Machine, file: ImageFile, architecture?: Architecture): Program {
  const elf = new ElfFile(file, architecture);
  const headers = elf.segments.filter(({ type }) => type === LOADABLE);
  const useless = uselessParts(elf);
  const kept = headers.map((each) => trim(machine, file, each, useless)).filter(({ size }) => size > 0);
  // If nothing is left, all of it is outside memory, which the loader will say.
  const whole = headers
    .filter(({ memorySize }) => memorySize > 0)
    .map(({ physical, memorySize }) => ({ address: physical, size: memorySize, data: new Uint8Array() }));
  const segments = withoutOverlappingZeros(kept.length > 0 ? kept : whole);
  const physical = (address: bigint): number => {
    const home = headers.find(
      ({ virtual, memorySize }) => address >= virtual && address - virtual < memorySize,
    );
    return home ? home.physical + Number(address - home.virtual) : Number(address);
  };
  const entry = [physical(elf.entry), Number(elf.entry)].find((at) =>
    segments.some((each) => holds(each, at)),
  );
  return {
    ...file.program('elf', segments, entry),
    symbol(name) {
      const value = elf.symbol(name);
      return value === undefined ? undefined : physical(value);
    },
  };
}
