import { loadSnapshot, MS, saveSnapshot } from '@qom/devices';
import { checkConformance, mount, type Rig } from '@qom/devices/testing';
import { FAULT } from '@qom/ioport';
import { Plic } from '@qom/riscv';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';

const PENDING = 0x1000;
const enableAt = (context: number, source = 0) => 0x2000 + 0x80 * context + 4 * (source >> 5);
const thresholdAt = (context: number) => 0x20_0000 + 0x1000 * context;
const claimAt = (context: number) => thresholdAt(context) + 4;

/** Gives a source a priority, enables it for a context and raises it. */
function request(rig: Rig<Plic>, source: number, priority: number, context = 0): void {
  const enable = enableAt(context, source);
  rig.write(4 * source, 4, priority);
  rig.write(enable, 4, (rig.read(enable, 4) | (1 << source)) >>> 0);
  rig.device.source[source].drive(true);
}

const levels = ({ device }: Rig<Plic>) => device.context.map(({ level }) => level);

describe('the PLIC', () => {
  it('hands out what is above the threshold, by priority and then by number', () => {
    const requests = fc.uniqueArray(fc.tuple(fc.integer({ min: 1, max: 95 }), fc.nat(7)), {
      selector: ([source]) => source,
    });
    const property = fc.property(requests, fc.nat(7), fc.nat(1), (made, threshold, context) => {
      const rig = mount(Plic);
      rig.write(thresholdAt(context), 4, threshold);
      for (const [source, priority] of made) request(rig, source, priority, context);
      const due = made
        .filter(([, priority]) => priority > threshold)
        .sort((a, b) => b[1] - a[1] || a[0] - b[0]);
      for (const [source] of due) {
        expect(levels(rig)).toEqual([context === 0, context === 1]);
        expect(rig.read(claimAt(context), 4)).toBe(source);
      }
      expect([rig.read(claimAt(context), 4), ...levels(rig)]).toEqual([0, false, false]);
    });
    fc.assert(property, { seed: 1, numRuns: 50 });
  });

  it('keeps a request pending after its line falls', () => {
    const rig = mount(Plic);
    request(rig, 10, 1);
    rig.device.source[10].drive(false);
    expect([rig.read(PENDING, 4), rig.read(claimAt(0), 4), rig.read(PENDING, 4)]).toEqual([0x400, 10, 0]);
  });

  it('makes a request again on completion only if its line is still high', () => {
    const rig = mount(Plic);
    request(rig, 63, 1);
    expect([rig.read(claimAt(0), 4), rig.read(claimAt(0), 4)]).toEqual([63, 0]);
    rig.write(claimAt(0), 4, 63);
    expect([rig.read(PENDING + 4, 4), rig.read(claimAt(0), 4)]).toEqual([2 ** 31, 63]);
    rig.device.source[63].drive(false);
    rig.write(claimAt(0), 4, 63);
    expect(rig.read(claimAt(0), 4)).toBe(0);
  });

  it('holds back a request that comes during service, from both contexts', () => {
    const rig = mount(Plic);
    request(rig, 3, 1, 0);
    request(rig, 3, 1, 1);
    rig.read(claimAt(1), 4);
    for (const level of [false, true, false]) rig.device.source[3].drive(level);
    expect([rig.read(PENDING, 4), ...levels(rig)]).toEqual([8, false, false]);
    rig.write(claimAt(1), 4, 3);
    expect(levels(rig)).toEqual([true, true]);
  });

  it('forgives what hardware would not, and logs it', () => {
    const rig = mount(Plic);
    const logged = () => rig.machine.log.at(-1)?.message;
    request(rig, 5, 1);
    rig.write(thresholdAt(0), 4, 1);
    expect([rig.read(claimAt(0), 4), logged()]).toEqual([
      0,
      expect.stringMatching(/ignores the threshold and gives 5/),
    ]);
    rig.write(thresholdAt(0), 4, 0);
    rig.read(claimAt(0), 4);
    rig.write(enableAt(0), 4, 0);
    rig.write(claimAt(0), 4, 5);
    expect(logged()).toMatch(/source 5, which context 0 has disabled/);
    rig.write(enableAt(0), 4, 1 << 5);
    expect(rig.read(claimAt(0), 4)).toBe(5);
    rig.write(claimAt(0), 4, 6);
    rig.write(claimAt(0), 4, 0);
    expect([logged(), rig.machine.log.length]).toEqual([
      expect.stringMatching(/source 6, which was not claimed/),
      3,
    ]);
  });

  it('slows a source that its driver never quiets to 16 interrupts a millisecond, until its line falls', () => {
    const rig = mount(Plic);
    function served(): number {
      let count = 0;
      for (; count < 1000 && rig.read(claimAt(0), 4); count++) rig.write(claimAt(0), 4, 10);
      return count;
    }
    request(rig, 10, 1);
    const after = (time: number) => (rig.machine.run(time), served());
    expect([0, MS - 1, 1, MS].map(after)).toEqual([64, 0, 16, 16]);
    expect(rig.machine.log.map(({ message }) => message)).toEqual([expect.stringMatching(/line still high/)]);
    rig.device.source[10].drive(false);
    rig.machine.run(MS);
    expect(served()).toBe(0);
    rig.device.source[10].drive(true);
    expect(served()).toBe(64);
  });

  it('follows each change of an enable, a priority or a threshold', () => {
    const rig = mount(Plic);
    request(rig, 1, 2);
    const after = (offset: number, value: number) => (rig.write(offset, 4, value), levels(rig)[0]);
    expect([after(enableAt(0), 0), after(enableAt(0), 2)]).toEqual([false, true]);
    expect([after(thresholdAt(0), 2), after(4, 3)]).toEqual([false, true]);
  });

  it.each([
    ['source 0', 0, 0],
    ['a priority', 4, 7],
    ['the last priority', 0x180, 7],
    ['a priority past the last', 0x184, 0],
    ['the pending bits', PENDING, 0],
    ['the last enables', enableAt(1, 95), 0xffff_ffff],
    ['enables past the last source', enableAt(0, 96), 0],
    ['enables of a third context', enableAt(2), 0],
    ['a threshold', thresholdAt(1), 7],
    ['the threshold of a third context', thresholdAt(2), 0],
  ])('keeps what QEMU does of all ones written to %s', (_, offset, kept) => {
    const rig = mount(Plic);
    rig.write(offset, 4, 0xffff_ffff);
    expect(rig.read(offset, 4)).toBe(kept);
    expect(rig.machine.log.length > 0).toBe(kept === 0);
  });

  it('refuses narrow accesses, and ignores source 0', () => {
    const rig = mount(Plic);
    rig.device.source[0].drive(true);
    expect([rig.read(4, 1), rig.read(PENDING, 4)]).toEqual([FAULT, 0]);
  });

  it('forgets everything at a reset, but for a line that stays high', () => {
    const rig = mount(Plic);
    request(rig, 1, 1);
    request(rig, 2, 1);
    rig.device.source[1].drive(false);
    rig.machine.reset();
    expect([4, enableAt(0), PENDING].map((offset) => rig.read(offset, 4))).toEqual([0, 0, 4]);
  });

  it('names its registers for traces', () => {
    const { device } = mount(Plic);
    const offsets = [40, PENDING + 4, enableAt(1, 64), thresholdAt(0), claimAt(1), 0];
    expect(offsets.map((offset) => device.registerName('registers', offset, false)).join()).toBe(
      'priority[10],pending[1],enable[1][2],threshold[0],claim[1],',
    );
    expect(device.registerName('registers', claimAt(0), true)).toBe('complete[0]');
  });

  it('refuses to save a request from a source that does not exist', () => {
    const { machine, device } = mount(Plic, { numSources: 8 });
    loadSnapshot(machine, saveSnapshot(machine));
    device.pending[0] = 1 << 8;
    expect(() => saveSnapshot(machine)).toThrow(/Source 8 is pending/);
  });

  it('conforms', () => {
    checkConformance(Plic, {
      options: { numSources: 40, 'plic.contexts': 3 },
      actions: [
        (rig, random) => request(rig, 1 + random(39), random(8), random(2)),
        (rig, random) => rig.write(thresholdAt(random(2)), 4, random(3)),
        (rig, random) => rig.read(claimAt(random(2)), 4),
        (rig, random) => rig.write(claimAt(random(2)), 4, random(42)),
      ],
    });
  });
});
