import { AddressSpace, AliasRegion, FAULT, IoRegion, RamRegion, Region, RomRegion } from '@qom/ioport';
import type { Handlers, Mapping } from '@qom/ioport';
import fc from 'fast-check';
import { expect, test } from 'vitest';

const WINDOW = 48;

/** One byte of the model: what it holds and whether a write changes it. `undefined` refuses accesses. */
type Cell = { value: number; writable: boolean } | undefined;

interface Placed {
  mapping: Mapping;
  base: number;
  priority: number;
  cells: Cell[];
}

/** Registers that simply hold bytes, so that every way of splitting an access has the same outcome. */
function registerFile(rules: Handlers<Uint8Array>): Handlers<Uint8Array> {
  const lane = (i: number, width: number) => 8 * (rules.endian === 'big' ? width - 1 - i : i);
  return {
    ...rules,
    read(offset, width) {
      expect(rules.widths).toContain(width);
      expect(offset + width).toBeLessThanOrEqual(this.length);
      return this.subarray(offset, offset + width).reduce(
        (sum, byte, i) => sum | (byte << lane(i, width)),
        0,
      );
    },
    write(offset, width, value) {
      expect(rules.widths).toContain(width);
      for (let i = 0; i < width; i++) this.set([value >> lane(i, width)], offset + i);
    },
  };
}

const regionSpec = fc.record({
  kind: fc.constantFrom('ram', 'rom', 'io', 'io', 'alias', 'reserved'),
  size: fc.integer({ min: 1, max: 24 }),
  pick: fc.nat(99),
  widths: fc.constantFrom<Handlers<unknown>['widths']>([1], [1, 2], [1, 4], [1, 2, 4]),
  endian: fc.constantFrom('little', 'big'),
  unaligned: fc.constantFrom('split', 'allow'),
});

const step = fc.record({
  action: fc.constantFrom('map', 'map', 'move', 'unmap', 'read', 'read', 'write', 'write', 'bytes', 'fill'),
  at: fc.nat(WINDOW - 1),
  pick: fc.nat(99),
  priority: fc.integer({ min: -2, max: 2 }),
  width: fc.constantFrom(1, 2, 4, 8),
  data: fc.uint8Array({ minLength: 8, maxLength: 40 }),
});

type ValueOf<T> = T extends fc.Arbitrary<infer Value> ? Value : never;

function build(specs: ValueOf<typeof regionSpec>[]): { region: Region; cells: Cell[] }[] {
  const made: { region: Region; cells: Cell[] }[] = [];
  for (const { kind, size, pick, ...rules } of specs) {
    const name = `r${made.length}`;
    const contents = Uint8Array.from({ length: size }, (_, i) => made.length * 31 + i + 1);
    const cells = Array.from(contents, (value) => ({ value, writable: kind !== 'rom' }));
    if (kind === 'alias' && made.length > 0) {
      const target = made[pick % made.length];
      const offset = pick % target.region.size;
      const window = target.cells.slice(offset, offset + size);
      made.push({
        region: new AliasRegion(target.region, { name, offset, size: window.length }),
        cells: window,
      });
    } else if (kind === 'io') {
      made.push({ region: new IoRegion(contents, registerFile(rules), { name, size }), cells });
    } else if (kind === 'reserved') {
      made.push({ region: new Region({ name, size }), cells: cells.map(() => undefined) });
    } else {
      const region = new (kind === 'rom' ? RomRegion : RamRegion)({ name, size });
      region.load(contents);
      made.push({ region, cells });
    }
  }
  return made;
}

const littleEndian = (bytes: Iterable<number>) =>
  [...bytes].reduceRight((sum, byte) => (sum << 8n) | BigInt(byte), 0n);

/** The reference: a list of placements, searched afresh for every byte. Addresses count from the window. */
class Model {
  placed: Placed[] = [];

  top(at: number): Placed | undefined {
    const here = this.placed.filter(({ base, cells }) => at >= base && at < base + cells.length);
    return here.sort((a, b) => b.priority - a.priority)[0];
  }

  cells(at: number, length: number): Cell[] {
    return Array.from({ length }, (_, i) => {
      const top = this.top(at + i);
      return top?.cells[at + i - top.base];
    });
  }

  write(at: number, data: Uint8Array): boolean {
    const cells = this.cells(at, data.length);
    cells.forEach((cell, i) => cell?.writable && (cell.value = data[i]));
    return cells.every(Boolean);
  }

  collides(at: number, size: number, priority: number, self?: Placed): boolean {
    return this.placed.some(
      (p) => p !== self && p.priority === priority && p.base < at + size && at < p.base + p.cells.length,
    );
  }
}

function play(
  space: AddressSpace,
  origin: number,
  regions: ReturnType<typeof build>,
  steps: ValueOf<typeof step>[],
): void {
  const model = new Model();
  const bytesOf = (cells: Cell[]) => cells.map((cell) => cell?.value ?? (space.kind === 'ports' ? 0xff : 0));
  for (const { action, at, pick, priority, width, data } of steps) {
    const address = origin + at;
    const chosen: Placed | undefined = model.placed[pick % model.placed.length];
    if (action === 'map') {
      const { region, cells } = regions[pick % regions.length];
      const map = () => space.map(address, region, { priority });
      if (model.collides(at, region.size, priority)) expect(map).toThrow(/would overlap/);
      else model.placed.push({ mapping: map(), base: at, priority, cells });
    } else if (action === 'move' && chosen) {
      const move = () => chosen.mapping.move(address);
      if (model.collides(at, chosen.cells.length, chosen.priority, chosen)) expect(move).toThrow(/overlap/);
      else {
        move();
        chosen.base = at;
      }
    } else if (action === 'unmap' && chosen) {
      chosen.mapping.unmap();
      model.placed = model.placed.filter((p) => p !== chosen);
    } else if (action === 'read') {
      const cells = model.cells(at, width);
      const faults = space.kind === 'memory' && !cells.every(Boolean);
      // The first read fills the slot, and the second may take the fast path.
      for (let pass = 0; pass < 2; pass++) {
        const value = width === 8 ? space.read64(address) : space.read(address, width);
        expect(BigInt(value)).toBe(faults ? BigInt(FAULT) : littleEndian(bytesOf(cells)));
      }
    } else if (action === 'write') {
      const value = littleEndian(data.subarray(0, width));
      if (pick % 2) space.read(address, 1);
      const taken = width === 8 ? space.write64(address, value) : space.write(address, width, Number(value));
      expect(taken).toBe(model.write(at, data.subarray(0, width)));
    } else if (action === 'bytes') {
      expect(space.writeBytes(address, data)).toBe(model.write(at, data));
    } else if (action === 'fill') {
      expect(space.fill(address, data.length, pick)).toBe(model.write(at, data.slice().fill(pick)));
    }
  }

  const seen = new Uint8Array(2 * WINDOW);
  space.readBytes(origin, seen);
  expect([...seen]).toEqual(bytesOf(model.cells(0, seen.length)));
  const ranges = space.flatten();
  for (let at = 0; at < seen.length; at++) {
    const range = ranges.find(({ start, end }) => origin + at >= start && origin + at < end);
    expect(range?.mapping).toBe(model.top(at)?.mapping);
    expect([space.rangeAt(origin + at)?.start, space.rangeAt(origin + at)?.end]).toEqual([
      range?.start,
      range?.end,
    ]);
  }
  expect(space.mappings).toHaveLength(model.placed.length);
}

test.each([
  ['port space', AddressSpace.ports, 0x3e0],
  ['memory space across 4 GiB', AddressSpace.memory, 2 ** 32 - 21],
  ['the top of memory space', AddressSpace.memory, 2 ** 53 - 2 * WINDOW],
])('random maps and accesses in %s agree with a byte-wise model', (_, create, origin) => {
  const specs = fc.array(regionSpec, { minLength: 1, maxLength: 8 });
  const steps = fc.array(step, { minLength: 20, maxLength: 80, size: 'max' });
  const property = fc.property(specs, steps, fc.boolean(), (specs, steps, traced) => {
    const space = create();
    if (traced) space.trace(() => {});
    play(space, origin, build(specs), steps);
  });
  fc.assert(property, { seed: 0x3f8, numRuns: 80 });
});
