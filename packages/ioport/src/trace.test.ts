import { AddressSpace, RamRegion, type AccessEvent } from '@qom/ioport';
import { expect, test, vi } from 'vitest';
import { BASE, probe } from './test/support.js';

function record(space: AddressSpace): AccessEvent[] {
  const events: AccessEvent[] = [];
  space.trace((event) => events.push(event));
  return events;
}

test('a trace reports each handler call, with the name that its register had before', () => {
  const { space, region } = probe({
    widths: [1],
    registerName(offset, isWrite) {
      return `${isWrite ? 'out' : 'in'}${offset} after ${this.length}`;
    },
  });
  const events = record(space);
  space.read(BASE + 2, 2);
  space.write(BASE, 1, 0x155);
  const common = { region, width: 1 };
  expect(events).toEqual([
    { ...common, direction: 'read', address: BASE + 2, offset: 2, value: 0xa2, register: 'in2 after 0' },
    { ...common, direction: 'read', address: BASE + 3, offset: 3, value: 0xa3, register: 'in3 after 1' },
    { ...common, direction: 'write', address: BASE, offset: 0, value: 0x55, register: 'out0 after 2' },
  ]);
});

test('a write is traced before its effects, and a read after them', () => {
  const { space, calls } = probe();
  space.trace(({ direction }) => calls.push(direction));
  space.write(BASE, 1, 0);
  space.read(BASE, 1);
  expect(calls).toEqual(['write', 'w1@0=0', 'r1@0', 'read']);
});

test('a trace reports RAM, bulk, unmapped and refused accesses', () => {
  const { space } = probe({ accepts: [4] }, AddressSpace.ports());
  space.map(0, new RamRegion({ name: 'ram', size: 64 }));
  const events = record(space);
  space.fill(0, 64, 1);
  space.read64(0);
  space.read(0x300, 2);
  space.write(BASE, 1, 5);
  expect(
    events.map(({ direction, width, value, region }) => [direction, width, value, region?.name]),
  ).toEqual([
    ['write', 64, undefined, 'ram'],
    ['read', 8, 0x01010101_01010101n, 'ram'],
    ['read', 2, 0xffff, undefined],
    ['write', 1, 5, undefined],
  ]);
});

test('each trace listener hears from when it joins until it leaves, and no names are computed after', () => {
  const registerName = vi.fn();
  const { space } = probe({ registerName });
  const listener = vi.fn();
  space.read(BASE, 1);
  const stops = [space.trace(listener), space.trace(listener)];
  space.read(BASE, 1);
  stops[0]();
  stops[0]();
  space.read(BASE, 1);
  stops[1]();
  space.read(BASE, 1);
  space.read(BASE + 1, 2);
  expect([listener.mock.calls.length, registerName.mock.calls.length]).toEqual([3, 2]);
});

test('the fault hook hears only of unmapped and refused parts', () => {
  const { space, region } = probe({ accepts: [2, 4] });
  const listener = vi.fn();
  const stop = space.onFault(listener);
  space.read(BASE, 4);
  space.read(BASE + 14, 4);
  space.write(BASE, 1, 0);
  stop();
  space.read(0, 1);
  expect(listener.mock.calls).toEqual([
    [BASE + 16, 2, 'read', undefined],
    [BASE, 1, 'write', region],
  ]);
});
