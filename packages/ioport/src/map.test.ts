import { containerOf, embed } from '@qom/embed';
import { AddressSpace, AliasRegion, FAULT, IoRegion, RamRegion, Region, type Handlers } from '@qom/ioport';
import { describe, expect, test, vi } from 'vitest';
import { BASE, collect, error, probe } from './test/support.js';

const constant = (value: number, size: number, owner: unknown = undefined) =>
  new IoRegion(owner, { widths: [1], read: () => value }, { name: `const${value}`, size });

describe('a region', () => {
  test('can be subclassed, and containerOf finds its device', () => {
    class Bar extends IoRegion<Card> {
      get card(): Card {
        return containerOf(this, Card, 'bar');
      }
    }
    class Card {
      readonly bar: Bar = embed(this, 'bar', new Bar(this, { size: 4, read: () => 7 }, { name: 'bar0' }));
    }
    const card = new Card();
    const space = AddressSpace.ports();
    space.map(0, card.bar);
    expect(card.bar.card).toBe(card);
    expect(space.read(0, 1)).toBe(7);
  });

  test('lists its mappings in every space, and drops them all at once', () => {
    const { space, region, mapping } = probe();
    const ports = AddressSpace.ports();
    const second = ports.map(0x10, region);
    expect(region.mappings).toEqual([mapping, second]);
    region.unmap();
    expect([region.mappings, space.mappings, ports.mappings]).toEqual([[], [], []]);
    expect([space.read(BASE, 1), ports.read(0x10, 1)]).toEqual([FAULT, 0xff]);
  });

  test('with no behaviour reserves its addresses and refuses accesses', () => {
    const { space } = probe();
    space.map(BASE, new Region({ name: 'hole', size: 1 }), { priority: 1 });
    expect([space.read(BASE, 1), space.read(BASE + 1, 1)]).toEqual([FAULT, 0xa1]);
  });

  test.each([0, -1, 1.5, NaN, 2 ** 53 + 2, '8', undefined])('refuses the size %s', (size) => {
    expect(() => constant(0, size as number)).toThrow(error('bad-size', 'const0'));
  });

  test('needs a name', () => {
    expect(() => new Region({ name: '', size: 1 })).toThrow(error('bad-region'));
  });

  test.each([
    [{ widths: [3] }, 'widths'],
    [{ widths: [8] }, 'read64'],
    [{ accepts: [] }, 'accepts'],
    [{ endian: 'middle' }, 'endian'],
    [{ unaligned: true }, 'unaligned'],
    [{ wide: 'once' }, 'wide'],
    [{ write: 5 }, 'write'],
  ])('refuses the handlers %j', (rules, key) => {
    expect(() => probe(rules as Handlers<unknown>)).toThrow(error('bad-handlers', `'${key}' .* 'probe'`));
  });

  test('refuses a size that would let a widened access run off its end', () => {
    expect(() => probe({ size: 6, widths: [4] })).toThrow(error('bad-size', 'multiple of 4'));
  });
});

describe('a mapping', () => {
  test('moves and unmaps without the region knowing', () => {
    const { space, mapping } = probe();
    expect(space.read(BASE + 4, 1)).toBe(0xa4);
    mapping.move(BASE + 4);
    expect([mapping.base, space.read(BASE, 1), space.read(BASE + 4, 1)]).toEqual([BASE + 4, FAULT, 0xa0]);
    mapping.unmap();
    mapping.unmap();
    expect([mapping.mapped, space.read(BASE + 4, 1)]).toEqual([false, FAULT]);
    expect(() => mapping.move(0)).toThrow(error('not-mapped'));
  });

  test('ends with its using block', () => {
    const space = AddressSpace.ports();
    {
      using mapping = space.map(0, constant(1, 1));
      expect(space.mappings).toEqual([mapping]);
    }
    expect(space.mappings).toEqual([]);
  });

  test('that overlaps is refused, naming both owners, and nothing changes', () => {
    class Modem {}
    const space = AddressSpace.ports();
    const first = space.map(0x3f8, constant(1, 8, { toString: () => '/machine/com1' }));
    const second = space.map(0x2f8, constant(2, 8, new Modem()));
    const changed = vi.fn();
    space.onMapChange(changed);
    const both = "'const2' of Modem at 0x3ff-0x406 would overlap 'const1' of /machine/com1 at 0x3f8-0x3ff";
    expect(() => space.map(0x3ff, second.region)).toThrow(error('overlap', both));
    expect(() => second.move(0x3ff)).toThrow(error('overlap', both));
    expect(space.mappings.map(String)).toEqual([second, first].map(String));
    expect([second.region.mappings.length, space.read(0x2f8, 1)]).toEqual([1, 2]);
    expect(changed).not.toHaveBeenCalled();
  });

  test('must be a region that fits, at a whole address and priority', () => {
    const space = AddressSpace.ports();
    const region = constant(1, 2);
    expect(() => space.map(0xffff, region)).toThrow(error('out-of-range', "'const1' at 0xffff"));
    expect(() => AddressSpace.memory().map(2 ** 53 - 1, region)).toThrow(error('out-of-range'));
    expect(() => space.map(-1, region)).toThrow(error('bad-address'));
    expect(() => space.map(0, region, { priority: NaN })).toThrow(error('bad-priority'));
    expect(() => space.map(0, { size: 1 } as Region)).toThrow(error('bad-region', 'second copy'));
    expect(region.mappings).toEqual([]);
  });

  test('of higher priority hides what is below until it leaves', () => {
    const space = AddressSpace.ports();
    const overlay = space.map(1, constant(2, 2));
    space.map(0, constant(1, 4), { priority: -1 });
    expect(space.read(0, 4)).toBe(0x01020201);
    expect(
      space.flatten().map(({ start, end, region, offset }) => [start, end, region.name, offset]),
    ).toEqual([
      [0, 1, 'const1', 0],
      [1, 3, 'const2', 0],
      [3, 4, 'const1', 3],
    ]);
    overlay.unmap();
    expect(space.read(0, 4)).toBe(0x01010101);
  });

  test('can be changed by its own handler, and the rest of the access sees the new map', () => {
    const { space, mapping } = probe({ accepts: [1], write: (_, __, value): void => mapping.move(value) });
    const ram = new RamRegion({ name: 'ram', size: 2 });
    space.map(BASE, ram, { priority: -1 });
    space.write(BASE, 2, 0x5540);
    expect([mapping.base, space.read(0x40, 1), ...ram.bytes]).toEqual([0x40, 0xa0, 0, 0x55]);
  });

  test('tells listeners of each change, once it is made', () => {
    const space = AddressSpace.ports();
    const seen: number[] = [];
    const stop = space.onMapChange(() => seen.push(space.read(0, 1)));
    const mapping = space.map(0, constant(1, 1));
    mapping.move(1);
    mapping.move(0);
    mapping.unmap();
    stop();
    space.map(0, mapping.region);
    expect(seen).toEqual([1, 0xff, 1, 0xff]);
  });

  test('keeps nothing alive once it is unmapped', async () => {
    const space = AddressSpace.ports();
    const owner = (() => {
      const { calls, mapping } = probe({}, space);
      space.read(BASE, 1);
      mapping.unmap();
      return new WeakRef(calls);
    })();
    await collect();
    expect([owner.deref(), space.mappings]).toEqual([undefined, []]);
  });

  test.each([
    ['side by side', (i: number) => [i, 0]],
    ['stacked', (i: number) => [0, i]],
  ])('is one of 30,000 %s, mapped and unmapped between accesses', (_, place) => {
    const space = AddressSpace.memory();
    const regions = [constant(0, 1), constant(1, 1)];
    let right = 0;
    const mappings = Array.from({ length: 30_000 }, (_, i) => {
      const [base, priority] = place(i);
      const mapping = space.map(base, regions[i % 2], { priority });
      right += Number(space.read(base, 1) === i % 2);
      return mapping;
    });
    for (const mapping of mappings.reverse()) {
      right += Number(space.read(mapping.base, 1) === regions.indexOf(mapping.region as IoRegion));
      mapping.unmap();
    }
    expect([right, space.flatten()]).toEqual([60_000, []]);
  });
});

describe('an alias', () => {
  test('shows part of its target, through other aliases, by the rules of the target', () => {
    const { space, region, mapping, calls } = probe({ accepts: [4] });
    const outer = new AliasRegion(new AliasRegion(region, { name: 'a', offset: 3 }), {
      name: 'b',
      offset: 1,
      size: 4,
    });
    mapping.unmap();
    space.map(1, outer);
    expect([space.read(1, 4), space.read(1, 1), space.read(5, 4)]).toEqual([0xa7a6a5a4, FAULT, FAULT]);
    expect(calls).toEqual(['r4@4']);
    expect(space.rangeAt(2)).toMatchObject({ start: 1, end: 5, offset: 4, region: { name: 'probe' } });
  });

  test('must lie inside its target', () => {
    const target = constant(1, 4);
    expect(() => new AliasRegion(target, { name: 'a', offset: 2, size: 3 })).toThrow(error('out-of-range'));
    expect(() => new AliasRegion(target, { name: 'a', offset: 4 })).toThrow(error('out-of-range'));
  });
});
