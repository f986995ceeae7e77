import {
  AddressSpace,
  aliasMappingsOf,
  AliasRegion,
  ContainerRegion,
  FAULT,
  IoRegion,
  RamRegion,
  type Mapping,
  type Region,
} from '@qom/ioport';
import { expect, it } from 'vitest';

const SIZE = 64;

/** Which region answers at an address, and at what offset, found the slow way. */
function answerAt(space: AddressSpace, address: number): [Region, number] | undefined {
  const holding = space.mappings.filter(
    ({ base, region }) => base <= address && address < base + region.size,
  );
  for (const mapping of holding.sort((a, b) => b.priority - a.priority)) {
    let [region, offset] = [mapping.region, address - mapping.base];
    while (region instanceof AliasRegion) [region, offset] = [region.target, offset + region.offset];
    const answer = region instanceof ContainerRegion ? answerAt(region.space, offset) : [region, offset];
    if (answer) return answer as [Region, number];
  }
  return undefined;
}

it('nested containers, aliases of them and their holes decode as a search would, through every change', () => {
  let bits = 1;
  const random = (limit: number): number => (bits = (bits * 48_271) % 0x7fff_ffff) % limit;
  const [inner, outer] = [16, 32].map((size) => new ContainerRegion({ name: `container${size}`, size }));
  const leaves = [1, 3, 5, 9].map(
    (size) => new IoRegion(size, { read: (offset) => 16 * size + offset }, { name: String(size), size }),
  );
  const top = AddressSpace.memory();
  const window = new AliasRegion(outer, { name: 'window', offset: 5, size: 20 });
  const choices: [AddressSpace, Region[]][] = [
    [inner.space, leaves],
    [outer.space, [...leaves, inner]],
    [top, [...leaves, inner, outer, window]],
  ];
  const live: Mapping[] = [];
  for (let step = 0; step < 400; step++) {
    const [space, regions] = choices[random(3)];
    const region = regions[random(regions.length)];
    const base = random(Math.min(space.size, SIZE) - region.size + 1);
    live.push(space.map(base, region, { priority: 1000 * random(5) + step }));
    if (live.length > 8) live.splice(random(9), 1)[0].unmap();
    const ranges = top.flatten();
    const seen = Array.from({ length: SIZE }, (_, address) => {
      const range = ranges.find(({ start, end }) => start <= address && address < end);
      return [
        top.read(address, 1),
        range ? 16 * range.region.size + range.offset + address - range.start : FAULT,
      ];
    });
    const answers = seen
      .map((_, address) => answerAt(top, address))
      .map((at) => (at ? 16 * at[0].size + at[1] : FAULT));
    expect(seen).toEqual(answers.map((answer) => [answer, answer]));
  }
});

it('RAM in a container is direct, and a change inside it is a change of the map until it is unmapped', () => {
  const space = AddressSpace.memory();
  const container = new ContainerRegion({ name: 'all', size: 2 ** 53 });
  const ram = new RamRegion({ name: 'ram', size: 16 });
  const mapping = space.map(0x100, new AliasRegion(container, { name: 'window', offset: 2 ** 40, size: 24 }));
  let changes = 0;
  space.onMapChange(() => changes++);
  container.space.map(2 ** 40 + 16, ram);
  expect(space.directAt(0x112)).toMatchObject({ start: 0x110, end: 0x118, offset: 0, region: ram, mapping });
  expect(aliasMappingsOf(container)).toEqual([mapping]);
  mapping.unmap();
  ram.unmap();
  expect([changes, aliasMappingsOf(container)]).toEqual([2, []]);
});

it('a container cannot hold itself, or what does not fit', () => {
  const [a, b] = ['a', 'b'].map((name) => new ContainerRegion({ name, size: 8 }));
  a.space.map(0, b);
  expect(() => b.space.map(0, new AliasRegion(a, { name: 'loop' }))).toThrow('it would hold itself');
  expect(() => b.space.map(1, new RamRegion({ name: 'ram', size: 8 }))).toThrow(
    "do not fit in address space 'b'",
  );
});

it('a guard turns an access into a fault, and hears of the end of each that it lets in', () => {
  const calls: string[] = [];
  let open = true;
  const guard = {
    enter: () => open,
    leave: () => calls.push('leave'),
    refused: (...args: unknown[]) => calls.push(args.join()),
  };
  const space = AddressSpace.memory();
  space.map(
    0,
    new IoRegion(null, { read: () => 1, write: () => expect.unreachable() }, { name: 'r', size: 4, guard }),
  );
  expect(() => space.write(0, 1, 0)).toThrow();
  expect(space.read(1, 1)).toBe(1);
  open = false;
  expect(space.read(1, 1)).toBe(FAULT);
  expect(calls).toEqual(['leave', 'leave', 'r,1,false']);
});
