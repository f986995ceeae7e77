import type { Machine } from '@qom/devices';
import type { RamRegion } from '@qom/ioport';
import { endOf, holds, type Extent, type Segment } from './program.js';

/** Where the machine's RAM is, if it is mapped in one piece. */
export function ramExtent({ memoryBackend, memory }: Machine): Extent | undefined {
  const mapping = memoryBackend?.ram.mappings.find(({ space }) => space === memory);
  return mapping && { address: mapping.base, size: mapping.region.size };
}

/** The RAM or ROM at an address, and how much of it follows. The machine's RAM counts even under a device. */
function backing(
  machine: Machine,
  address: number,
): { region: RamRegion; offset: number; room: number } | undefined {
  const ram = ramExtent(machine);
  if (ram && holds(ram, address))
    return { region: machine.ram, offset: address - ram.address, room: endOf(ram) - address };
  const direct = address < machine.memory.size ? machine.memory.directAt(address) : undefined;
  if (!direct) return undefined;
  return {
    region: direct.region,
    offset: direct.offset + address - direct.start,
    room: direct.end - address,
  };
}

/** How many of an extent's bytes are in RAM or ROM, up to the first that is not. */
export function backedSize(machine: Machine, { address, size }: Extent): number {
  let done = 0;
  for (let piece; done < size && (piece = backing(machine, address + done));) done += piece.room;
  return Math.min(done, size);
}

export const fits = (machine: Machine, extent: Extent): boolean =>
  backedSize(machine, extent) === extent.size;

/** Puts a segment in memory, as far as there still is memory for it. */
export function store(machine: Machine, { address, size, data }: Segment): void {
  for (let done = 0, piece; done < size && (piece = backing(machine, address + done)); done += piece.room) {
    const length = Math.min(piece.room, size - done);
    const part = data.subarray(done, done + length);
    piece.region.subarray(piece.offset, length).fill(0, part.length).set(part);
    piece.region.markWritten(piece.offset, length);
  }
}
