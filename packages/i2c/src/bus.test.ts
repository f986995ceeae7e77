import { defineDevice, loadSnapshot, saveSnapshot, t } from '@qom/devices';
import { checkConformance, mount } from '@qom/devices/testing';
import { I2cRegisterTarget, I2cTarget, type I2cDirection } from '@qom/i2c';
import { assertReset } from '@qom/resettable';
import { describe, expect, it } from 'vitest';

/** Records its hooks. It refuses the byte 0xee, and its address while it is busy. */
class Recorder extends defineDevice(I2cTarget, { name: 'recorder', description: 'Records its hooks' }) {
  calls: string[] = [];
  busy = false;
  override onStart(direction: I2cDirection): boolean {
    this.calls.push(`start ${direction}`);
    return !this.busy;
  }
  override receive(byte: number, index: number): boolean {
    this.calls.push(`${index}: ${byte}`);
    return byte !== 0xee;
  }
  override transmit(index: number): number {
    return 0x110 + index;
  }
  override onStop(): void {
    this.calls.push('stop');
  }
}

class Bank extends defineDevice(I2cRegisterTarget, {
  name: 'bank',
  description: 'A bank of registers',
  state: { writes: { type: t.uint32 } },
  registers: {
    id: { offset: 0, reset: 0x42, access: 'read-only' },
    limit: { offset: 2, size: 2 },
    events: { offset: 1, reset: 7, access: 'clear-on-read' },
  },
  regions: { registers: { size: 4 } },
}) {
  onLimitWrite(): void {
    this.writes++;
  }
}

function pair() {
  const { device: one, machine } = mount(Recorder, { address: 1 });
  return { machine, one, two: machine.plug(new Recorder({ address: 2 })), bus: one.bus };
}

describe('the bus', () => {
  it('gives a transfer to the target that it names, and to no other', () => {
    const { bus, one, two } = pair();
    expect(bus.transfer(1, [7, 8], 2)).toEqual([0x10, 0x11]);
    expect([one.calls, two.calls]).toEqual([['start write', '0: 7', '1: 8', 'start read', 'stop'], []]);
  });

  it("ends one target's part when a repeated start names another", () => {
    const { bus, one, two } = pair();
    bus.start(1, 'write');
    bus.start(2, 'write');
    bus.send(5);
    expect([one.calls, two.calls]).toEqual([
      ['start write', 'stop'],
      ['start write', '0: 5'],
    ]);
  });

  it('has no acknowledgement from an empty address, a refusal or a target in reset', () => {
    const { bus, one, two } = pair();
    expect([bus.transfer(1, []), bus.transfer(3, []), bus.transfer(1, [0xee, 1])]).toEqual([
      [],
      undefined,
      undefined,
    ]);
    expect(one.calls.slice(-2)).toEqual(['0: 238', 'stop']);
    one.busy = true;
    assertReset(two, 'warm');
    expect([bus.start(1, 'read'), bus.receive(), bus.start(2, 'write'), bus.send(0)]).toEqual([
      false,
      0xff,
      false,
      false,
    ]);
  });

  it('logs a byte that goes the wrong way, or follows the last', () => {
    const { bus, machine } = pair();
    bus.start(1, 'read');
    expect([bus.send(1), bus.receive(false), bus.receive()]).toEqual([false, 0x10, 0xff]);
    expect(machine.log.map(({ message }) => message)).toEqual([
      'It was written to, but it was addressed for a read',
      'It was read, but its message was over',
    ]);
  });

  it('refuses a target with no address or one that is taken, and frees that of one which leaves', () => {
    const { bus, machine, two } = pair();
    expect(() => machine.plug(new Recorder())).toThrow("'address' is required");
    expect(() => machine.plug(new Recorder({ address: 2 }))).toThrow('cannot have address 0x2');
    bus.start(2, 'write');
    machine.unplug(two);
    expect(bus.send(1)).toBe(false);
    expect(machine.plug(new Recorder({ address: 2 }))).toBe(bus.targetAt(2));
  });

  it("refuses a caller's address or byte that is too wide, before anything is sent", () => {
    const { bus, one } = pair();
    expect(() => bus.transfer(0x90, [])).toThrow('An I2C address must be an integer from 0 to 127');
    expect(() => bus.transfer(1, [1, 256])).toThrow('256');
    expect(one.calls).toEqual([]);
  });
});

describe('a bank of registers', () => {
  it("moves on with each byte, and follows its registers' rules and hooks", () => {
    const { device } = mount(Bank);
    device.bus.transfer(0x50, [2, 0x34, 0x12]);
    expect([device.limit.value, device.writes]).toEqual([0x1234, 2]);
    expect(device.bus.transfer(0x50, [0], 5)).toEqual([0x42, 7, 0x34, 0x12, 0xff]);
    expect(device.bus.transfer(0x50, [1], 1)).toEqual([0]);
    expect(device.machine.log).toMatchObject([{ message: 'Read of 0x4, which has no register' }]);
  });

  it('carries on in another machine from the middle of a transfer', () => {
    const [first, second] = [mount(Bank), mount(Bank)];
    first.device.bus.start(0x50, 'write');
    first.device.bus.send(3);
    loadSnapshot(second.machine, saveSnapshot(first.machine));
    second.device.bus.send(0xab);
    expect(second.device.limit.value).toBe(0xab00);
  });
});

describe('the conformance check', () => {
  it('passes a bank of registers', () => checkConformance(Bank, { steps: 150 }));

  it.each([
    ['recieve', 'receive'],
    ['onStrat', 'onStart'],
  ])('finds a method %s that was meant to override %s', (typo, hook) => {
    class Faulty extends defineDevice(I2cTarget, { name: 'faulty', description: 'Has a typo' }) {}
    Faulty.prototype[typo] = () => {};
    expect(() => checkConformance(Faulty, { steps: 10 })).toThrow(`Did you mean '${hook}'?`);
  });

  it('finds state that only a transfer changes', () => {
    expect(() => checkConformance(Recorder, { steps: 30 })).toThrow("'calls'");
  });
});
