import type { RamRegion } from '@qom/ioport';
import { corrupt } from './errors.js';
import type { SavedMemory } from './index-schema.js';

const PAGE = 4096;

/** The offset and the bytes of each page that may not be all zero. */
function* touchedPages(region: RamRegion): Generator<[number, Uint8Array]> {
  for (const touched of region.touched) {
    const end = touched.offset + touched.length;
    for (let offset = touched.offset; offset < end; offset += PAGE)
      yield [offset, region.subarray(offset, Math.min(PAGE, end - offset))];
  }
}

/** The runs of pages that are not all zero. */
export function usedRuns(region: RamRegion): SavedMemory['runs'] {
  const runs: SavedMemory['runs'] = [];
  for (const [offset, page] of touchedPages(region)) {
    if (isZero(page)) continue;
    const last = runs.at(-1);
    if (last && last.offset + last.length === offset) last.length += page.length;
    else runs.push({ offset, length: page.length });
  }
  return runs;
}

const wordsOf = (page: Uint8Array): Int32Array => new Int32Array(page.buffer, page.byteOffset, PAGE / 4);

function isZero(page: Uint8Array): boolean {
  if (page.length < PAGE) return !page.some(Boolean);
  const words = wordsOf(page);
  for (let i = 0; i < words.length; i += 4)
    if (words[i] | words[i + 1] | words[i + 2] | words[i + 3]) return false;
  return true;
}

/** Checks that runs are in order and inside their memory, and that together they have `held` bytes. */
export function checkRuns(memories: readonly SavedMemory[], held: number): void {
  let total = 0;
  for (const { name, size, runs } of memories) {
    let end = 0;
    for (const { offset, length } of runs) {
      if (offset < end || offset + length > size) throw corrupt(`a run of pages lies outside ${name}.`);
      end = offset + length;
      total += length;
    }
  }
  if (total !== held) throw corrupt(`it lists ${total} bytes of memory, but holds ${held}.`);
}

/** Empties a memory, and then has `fill` put the bytes into each run. */
export function refill(
  region: RamRegion,
  runs: SavedMemory['runs'],
  fill: (into: Uint8Array, index: number) => unknown,
): void {
  for (const { offset, length } of usedRuns(region)) region.subarray(offset, length).fill(0);
  runs.forEach(({ offset, length }, index) => fill(region.subarray(offset, length), index));
  region.markWritten();
}

/** Returns a function that puts a memory back as it is now. */
export function keepMemory(region: RamRegion): () => void {
  const runs = usedRuns(region);
  const copies = runs.map(({ offset, length }) => region.subarray(offset, length).slice());
  return () => refill(region, runs, (into, index) => into.set(copies[index]));
}

function isSame(page: Uint8Array, other: Uint8Array): boolean {
  if (page.length < PAGE) return page.every((byte, i) => byte === other[i]);
  const [a, b] = [wordsOf(page), wordsOf(other)];
  for (let i = 0; i < a.length; i += 4)
    if ((a[i] ^ b[i]) | (a[i + 1] ^ b[i + 1]) | (a[i + 2] ^ b[i + 2]) | (a[i + 3] ^ b[i + 3])) return false;
  return true;
}

/** As {@link keepMemory}, but it writes only the pages that differ, so a CPU keeps the code that it has translated. */
export function keepPages(region: RamRegion): () => void {
  const kept = new Map<number, Uint8Array>();
  for (const run of usedRuns(region)) {
    const copy = region.subarray(run.offset, run.length).slice();
    for (let at = 0; at < copy.length; at += PAGE) kept.set(run.offset + at, copy.subarray(at, at + PAGE));
  }
  return () => {
    for (const [offset, page] of touchedPages(region)) {
      const wanted = kept.get(offset);
      if (wanted ? isSame(page, wanted) : isZero(page)) continue;
      if (wanted) page.set(wanted);
      else page.fill(0);
      region.markWritten(offset, page.length);
    }
  };
}
