import { RamRegion } from '@qom/ioport';
import { is } from '@qom/kernel';
import { getProperty, listProperties } from '@qom/properties';
import type { Device } from '../core/device.js';
import { MemoryBackend } from '../core/memory-backend.js';
import { corrupt } from './container.js';
import type { SavedMemory } from './index-schema.js';

const PAGE = 4096;

/** The memory that devices declare or link to, by `path:name`. */
export function memoriesOf(devices: readonly Device[]): Map<string, RamRegion> {
  const names = new Map<RamRegion, string>();
  for (const device of devices) {
    for (const region of device._life.parts.regions) {
      if (region instanceof RamRegion) names.set(region, `${device.path}:${region.name}`);
    }
    for (const { name, type } of listProperties(device.constructor as typeof Device)) {
      const target = type.kind === 'link' && getProperty(device, name);
      if (is(target, MemoryBackend) && !names.has(target.ram))
        names.set(target.ram, `${device.path}:${name}`);
    }
  }
  return new Map([...names].map(([region, name]) => [name, region]));
}

/** The runs of pages that are not all zero. Reading an untouched page does not make the host commit it. */
export function usedRuns({ bytes }: RamRegion): SavedMemory['runs'] {
  const words = new Int32Array(bytes.buffer, bytes.byteOffset, Math.floor(bytes.length / 4));
  const runs: SavedMemory['runs'] = [];
  for (let offset = 0; offset < bytes.length; offset += PAGE) {
    const length = Math.min(PAGE, bytes.length - offset);
    const used = length === PAGE ? pageIsUsed(words, offset / 4) : bytes.subarray(offset).some(Boolean);
    const last = runs.at(-1);
    if (used && last && last.offset + last.length === offset) last.length += length;
    else if (used) runs.push({ offset, length });
  }
  return runs;
}

function pageIsUsed(words: Int32Array, start: number): boolean {
  for (let i = start, end = start + PAGE / 4; i < end; i += 4) {
    if (words[i] | words[i + 1] | words[i + 2] | words[i + 3]) return true;
  }
  return false;
}

/** Checks that runs are in order and inside their memory, and that together they are exactly the pages. */
export function checkRuns(memories: readonly SavedMemory[], pages: Uint8Array): void {
  let total = 0;
  for (const { name, size, runs } of memories) {
    let end = 0;
    for (const { offset, length } of runs) {
      if (offset < end || offset + length > size) throw corrupt(`a run of pages lies outside ${name}.`);
      end = offset + length;
      total += length;
    }
  }
  if (total !== pages.length) throw corrupt(`it lists ${total} bytes of memory, but holds ${pages.length}.`);
}

/** Fills a memory from the start of `pages`, and returns the rest of them. */
export function restoreMemory(region: RamRegion, { runs }: SavedMemory, pages: Uint8Array): Uint8Array {
  for (const { offset, length } of usedRuns(region)) region.bytes.fill(0, offset, offset + length);
  let at = 0;
  for (const { offset, length } of runs) region.bytes.set(pages.subarray(at, (at += length)), offset);
  region.markWritten();
  return pages.subarray(at);
}
