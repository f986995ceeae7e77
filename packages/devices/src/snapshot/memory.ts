import { RamRegion } from '@qom/ioport';
import { is } from '@qom/kernel';
import { getProperty, listProperties } from '@qom/properties';
import type { Device } from '../device/device.js';
import { MemoryBackend } from '../backends/memory-backend.js';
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

/** The runs of pages that are not all zero. */
export function usedRuns(region: RamRegion): SavedMemory['runs'] {
  const runs: SavedMemory['runs'] = [];
  for (const touched of region.touched) {
    const end = touched.offset + touched.length;
    for (let offset = touched.offset; offset < end; offset += PAGE) {
      const length = Math.min(PAGE, end - offset);
      if (isZero(region.subarray(offset, length))) continue;
      const last = runs.at(-1);
      if (last && last.offset + last.length === offset) last.length += length;
      else runs.push({ offset, length });
    }
  }
  return runs;
}

function isZero(page: Uint8Array): boolean {
  if (page.length < PAGE) return !page.some(Boolean);
  const words = new Int32Array(page.buffer, page.byteOffset, PAGE / 4);
  for (let i = 0; i < words.length; i += 4)
    if (words[i] | words[i + 1] | words[i + 2] | words[i + 3]) return false;
  return true;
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
  for (const { offset, length } of usedRuns(region)) region.subarray(offset, length).fill(0);
  let at = 0;
  for (const { offset, length } of runs)
    region.subarray(offset, length).set(pages.subarray(at, (at += length)));
  region.markWritten();
  return pages.subarray(at);
}
