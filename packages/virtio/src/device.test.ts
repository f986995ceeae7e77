import { defineDevice, describeDevice, EmptyMachine, loadSnapshot, MS, saveSnapshot } from '@qom/devices';
import { checkConformance, mount } from '@qom/devices/testing';
import { overPci, VirtioDevice, VirtioMmio, VirtioRng, VirtioRngPci, type Virtqueue } from '@qom/virtio';
import { mountVirtio } from '@qom/virtio/testing';
import { describe, expect, test } from 'vitest';
import { logOf, rawQueue, Shouter, text, TRANSPORTS } from './test/support.js';

describe.each(TRANSPORTS)("a user's device on %s", (transport) => {
  test('serves a request, interrupts, and shows its configuration', () => {
    const rig = mountVirtio(Shouter, { mark: '?' }, { transport });
    expect(text(rig.request('now', 'hel', 'lo', 16))).toBe('HELLO?');
    expect([rig.irq.level, rig.acknowledge(), rig.irq.level]).toEqual([true, 1, false]);
    expect([rig.readConfig(0, 4), logOf(rig)]).toEqual([1, []]);
    expect([rig.readConfig(4, 2), logOf(rig).length]).toEqual([0xffff, 1]);
  });

  test('is reset by its driver, which may then accept other features', () => {
    const rig = mountVirtio(Shouter, {}, { transport });
    expect([rig.device.accepted('wide'), rig.device.accepted('version1')]).toEqual(
      Array(2).fill(transport !== 'mmio-legacy'),
    );
    rig.request('now', 'a', 1);
    rig.submit('later', 'b', 1);
    const [held] = rig.device.virtqueue('later').pending;
    rig.restart([]);
    expect([rig.irq.level, rig.readConfig(0, 4), held.live, rig.device.tick.pending]).toEqual([
      false,
      0,
      false,
      false,
    ]);
    expect([held.write(Uint8Array.of(1)), held.finish(), rig.irq.level]).toEqual([0, undefined, false]);
    expect(text(rig.request('now', 'calm', 16))).toBe('CALM');
  });

  test('finishes requests out of order, and keeps those in hand through a snapshot', () => {
    const rig = mountVirtio(Shouter, {}, { transport });
    const requests = ['one', 'two'].map((word) => rig.submit('later', word, 8));
    expect(requests[0].reply).toBeUndefined();
    const copy = mountVirtio(Shouter, {}, { transport });
    loadSnapshot(copy.machine, saveSnapshot(rig.machine));
    for (const { clock } of [rig, copy]) clock.advance(MS);
    expect(requests.map(({ reply }) => text(reply))).toEqual(['one', 'two']);
    expect(saveSnapshot(copy.machine)).toEqual(saveSnapshot(rig.machine));
    expect(copy.acknowledge()).toBe(3);
  });
});

describe('a declaration', () => {
  const declare = (keys: object) =>
    defineDevice(VirtioDevice, { name: 'odd', description: 'Odd', virtioId: 9, ...keys });

  test('gives help, and a PCI form with the same properties', () => {
    expect(describeDevice(Shouter).keys).toMatchObject({ virtioId: 42, features: { excited: 0 } });
    const { device } = mount(overPci(Shouter), { mark: '?' });
    expect([device.type.name, device.backend.mark, device.configRead(0, 4)]).toEqual([
      'shouter-pci',
      '?',
      0x106a_1af4,
    ]);
  });

  test.each([
    [{ virtioId: undefined }, "needs the key 'virtioId'"],
    [{ features: { a: 28 } }, "gives 'a' bit 28"],
    [{ features: { a: 1, b: 1 } }, "both 'a' and 'b'"],
    [{ virtqueues: { q: { size: 3 } } }, 'a power of two up to 1024, not 3'],
    [{ virtqueues: { detach: { size: 4 } } }, "'onDetach', which is a method of every device"],
    [{ virtqueues: { q: { size: 4 } }, timers: ['q'] }, "the timer or input 'q'"],
    [{ virtqueues: { q: { size: 4 } } }, "needs a method 'onQ'"],
  ])('is refused for %j', (keys, message) => {
    expect(() => mount(declare(keys) as never)).toThrow(message);
  });

  test('names the nearest queue or feature to one that is misspelt', () => {
    const rig = mountVirtio(Shouter);
    expect(() => rig.submit('latter', 1)).toThrow("Did you mean 'later'?");
    expect(() => rig.device.accepted('exited')).toThrow("Did you mean 'excited'?");
  });
});

describe('the conformance check', () => {
  test('passes a sound device on both transports', () => {
    for (const type of [Shouter, overPci(Shouter)]) checkConformance(type, { steps: 60 });
  });

  test('makes requests by itself, and so finds state that a handler hides', () => {
    class Forgetful extends Shouter {
      #count = 0;
      override onNow(queue: Virtqueue): void {
        for (const request of queue) {
          request.write(Uint8Array.of(++this.#count));
          request.finish();
        }
      }
    }
    for (const type of [Forgetful, overPci(Forgetful)])
      expect(() => checkConformance(type)).toThrow('restoring at any point');
  });
});

describe('the transports', () => {
  test('give each device the first free slot, and refuse one too many', () => {
    const machine = new EmptyMachine();
    machine.realize();
    const slots = [0x1000, 0x2000].map((address) => machine.plug(new VirtioMmio({ address })));
    const [first, second] = slots.map(() => machine.plug(new VirtioRng()));
    expect([first.bus.childName, second.bus.childName]).toEqual(['virtio-mmio-bus.0', 'virtio-mmio-bus.1']);
    expect(() => machine.plug(new VirtioRng())).toThrow('all are taken');
    expect(() => machine.plug(new VirtioRng(), { bus: first.bus })).toThrow('takes one device');
    expect(machine.memory.read(0x1008, 4)).toBe(4);
    machine.unplug(first);
    expect(machine.memory.read(0x1008, 4)).toBe(0);
  });

  test('forgive and log what a driver gets wrong', () => {
    const { slot, machine } = rawQueue(2);
    for (const [offset, value] of [
      [0x20, 0],
      [0x38, 4],
      [0x40, 1],
      [0x50, 1],
    ])
      slot.write(offset, 4, value);
    expect(logOf({ machine })).toEqual([
      'The driver accepted features 0x2 of word 0, which are not offered',
      'The driver changed its features after FEATURES_OK',
      'The driver changed queue 0 (now) while it was in use',
      expect.stringContaining('Is force-legacy=on meant?'),
      'Notification of queue 1, which is not set up',
    ]);
    expect(slot.read(0x70, 4)).toBe(15);
  });

  test('reset one queue alone', () => {
    const { slot } = rawQueue();
    slot.write(0xc0, 4, 1);
    expect([0xc0, 0x44, 0x70].map((offset) => slot.read(offset, 4))).toEqual([0, 0, 15]);
  });

  test('reach no memory over PCI while bus mastering is off', () => {
    const rig = mountVirtio(VirtioRng, {}, { transport: 'pci' });
    (rig.device.parent as VirtioRngPci).configWrite(4, 2, 2);
    expect(() => rig.request('requests', 4)).toThrow('not in memory that the device may reach');
  });

  test('say that there is no legacy PCI', () => {
    expect(() => mount(VirtioRngPci, { disableModern: true })).toThrow(
      'Legacy virtio over PCI is not supported',
    );
  });
});
