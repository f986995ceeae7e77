import { defineDevice, Device, EmptyMachine, loadSnapshot, saveSnapshot, t, trace } from '@qom/devices';
import { checkConformance, mount } from '@qom/devices/testing';
import { defineInterface, defineType, QomObject } from '@qom/kernel';
import { defineObject } from '@qom/properties';
import { describe, expect, test } from 'vitest';

const about = { name: 'slip', description: 'Has a slip' };
class Sound extends defineDevice(Device, {
  ...about,
  properties: { rate: { type: t.uint8, default: 2, description: 'Its rate' } },
  state: { count: { type: t.uint8 } },
  registers: { ctl: { reset: 5 } },
  outputs: { irq: 'Its interrupt' },
  timers: ['tick'],
  regions: { registers: { size: 1 } },
}) {
  read() {
    return this.ctl;
  }
  onTick() {}
}

describe('a slip in a class is refused', () => {
  // prettier-ignore
  test.each([
    [/'write' as a field/, class extends Sound { write = () => {}; }],
    [/'write' .* has two parameters/, class extends Sound { write(_offset, _value) {} }],
    [/method 'tick', which the member of that name hides/, class extends Sound { tick() {} }],
    [/Did you mean 'onCtlWrite'/, class extends Sound { onCTLWrite() {} }],
    [/class field 'rate', which wipes/, class extends Sound { rate = undefined; }],
    // This is what a native class field does. These tests are compiled to assign their fields.
    [/redefine property: count/, class extends Sound { x = Object.defineProperty(this, 'count', { configurable: true }); }],
    [/read only property 'ctl'/, class extends Sound { resetExit() { this.ctl = 1; } }],
    [/read only property 'irq'/, class extends Sound { resetExit() { this.irq = true; } }],
    [/needs the kind of reset/, class extends Sound { resetEnter() { super.resetEnter(); } }],
    [/Override 'onRealize' instead/, class extends Sound { realize() {} }],
    [/'onRealize' .* is async/, class extends Sound { async onRealize() {} }],
    [/loses 'rate'/, class extends Sound { constructor() { super(); } }],
  ])('with %s', (message, type) => {
    expect(() => mount(type, { rate: 9 })).toThrow(message);
  });
});

test('a constructor may fix its properties when it is given none', () => {
  class Fixed extends Sound {
    constructor() {
      super({ rate: 7 });
    }
  }
  expect(mount(Fixed).device.rate).toBe(7);
});

test('a register counts as its value where a number is wanted', () => {
  expect(mount(Sound).read(0)).toBe(5);
});

test.each([
  [/a base class, and then a declaration/, () => defineDevice(about, Device)],
  [
    /Did you mean 'reset'/,
    () => defineDevice(Device, { ...about, state: { x: { type: t.bool, default: true } } }),
  ],
  [/its type in an object/, () => defineDevice(Device, { ...about, state: { x: t.bool } })],
  [/not in an array/, () => defineDevice(Device, { ...about, outputs: ['irq'] })],
  [/unknown key 'state'/, () => defineObject(Device, { ...about, state: {} })],
  [/Did you mean 'interfaces'/, () => defineType(QomObject, { ...about, interface: [] })],
  [/Did you mean 'methods'/, () => defineInterface({ ...about, method: [] })],
])('a slip in a declaration is refused with %s', (message, declare) => {
  expect(declare).toThrow(message);
});

test.each([
  [/takes a device, not the class Sound/, (machine) => machine.plug(Sound)],
  [/options of plug are an object/, (machine) => machine.plug(new Sound(), 'id')],
  [/'name' is not an option of plug/, (machine) => machine.plug(new Sound(), { name: 'id' })],
  [/Did you mean 'reset'/, (machine) => machine.on('rest', () => {})],
  [/Did you mean 'access'/, (machine) => trace(machine, () => {}, { types: ['acess'] })],
  [
    /takes a machine, not a value of type Uint8Array/,
    (machine) => loadSnapshot(saveSnapshot(machine), machine),
  ],
  [/takes a machine, not a value of type Rig/, () => saveSnapshot(mount(Sound))],
  [/takes a class/, () => mount(new Sound())],
  [/probe takes a line/, () => mount(Sound).probe('irq')],
  [/'rate' is not an option/, () => checkConformance(Sound, { rate: 1 })],
])('a slip in a call is refused with %s', (message, call) => {
  const machine = new EmptyMachine();
  machine.realize();
  expect(() => call(machine)).toThrow(message);
  expect(machine.devices.size).toBe(0);
});

test('a substitute can be given for a class that is not registered yet', () => {
  class Double extends Sound {}
  const machine = new EmptyMachine();
  machine.types.substitute(Sound, Double);
  expect(machine.create(Sound)).toBeInstanceOf(Double);
  expect(machine.types.get('slip')).toBe(Double);
});
