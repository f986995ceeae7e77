// Subclasses that the first release accepted, holding names which its classes might have wanted since.
import * as devices from '@qom/devices';
import * as chips from '@qom/devices/chips';
import * as kernel from '@qom/kernel';
import * as boards from '@qom/machine';
import { getProperty, listProperties } from '@qom/properties';
import * as riscv from '@qom/riscv';
import { expect, test } from 'vitest';
import membersV1 from './members-v1.json' with { type: 'json' };

const { defineDevice, describeDevice, Device, loadSnapshot, saveSnapshot, t } = devices;
const { Clint, Hart, Plic } = riscv;
const own = { type: t.string, default: 'mine', description: "The user's" };

test("a subclass's properties keep their names, and the board works as before", () => {
  class MyHart extends defineDevice(Hart, {
    name: 'my-hart',
    description: 'A hart',
    properties: { debug: own, mvendorid: own, hasC: own, fastFloat: own, compressed: { ...own, name: 'c' } },
    families: { '*': { type: Device, description: 'Its parts' } },
  }) {
    marchid = 'field';
  }
  class MyPlic extends defineDevice(Plic, {
    name: 'my-plic',
    description: 'A PLIC',
    properties: { numContexts: own },
    state: { repeats: { type: t.bool }, respite: { type: t.bool } },
  }) {}
  const MyClint = defineDevice(Clint, {
    name: 'my-clint',
    description: 'A CLINT',
    properties: { numHarts: own },
  });
  class MyBoard extends defineDevice(boards.Virt, {
    name: 'my-machine',
    description: 'A board',
    properties: { smpCpus: { ...own, name: 'smp.cpus' }, harts: own, pci: own, virtio: own },
  }) {}

  using board = new MyBoard({ ramSize: 2 ** 20, smpCpus: 'two' });
  board.types.substitute(Hart, MyHart);
  board.types.substitute(Plic, MyPlic);
  board.types.substitute(Clint, MyClint);
  board.realize();
  board.boot();
  board.run(1000);
  loadSnapshot(board, saveSnapshot(board));
  const names = ['debug', 'mvendorid', 'c', 'base.c'];
  expect(names.map((name) => getProperty(board.hart, name))).toEqual(['mine', 'mine', 'mine', true]);
  expect([board.hart.readCsr('marchid'), board.hart.isa.slice(0, 10)]).toEqual([0n, 'rv64imafdc']);
  expect([getProperty(board, 'smp.cpus'), board.plic.context.length]).toEqual(['two', 2]);
  expect(() => board.hart.addChild('mmu', new MyHart())).not.toThrow();
});

/** The names of the methods that a class has, and of the members that it declares. */
function membersOf(type: typeof Device): string[] {
  const names = listProperties(type).map(({ field }) => field!);
  for (let at = type.prototype; at !== Object.prototype; at = Object.getPrototypeOf(at))
    names.push(...Object.getOwnPropertyNames(at));
  if (!kernel.isSubtype(type, Device)) return names;
  const { state, lines, timers, regions } = describeDevice(type);
  return [...names, ...[state, lines, timers, regions].flat().map(({ name }) => name)];
}

test('no released class gains a member with a plain name, but for the methods of an interface', () => {
  const released: Record<string, string> = membersV1;
  const gained = Object.keys(released).flatMap((name) => {
    const type = { ...kernel, ...devices, ...chips, ...riscv, ...boards }[name as 'Device'];
    const known = `${released.QomObject} ${released.Device} ${released[name]} toJSON`.split(' ');
    const plain = membersOf(type).filter((member) => /^[a-z]\w*$/i.test(member) && !known.includes(member));
    return plain.map((member) => `${name}.${member}`);
  });
  expect(gained.sort()).toEqual(['AclintMtimer.onJump', 'AclintMtimer.whenReaches', 'Hart.debugTarget']);
});
