import { MS, SECOND } from '@qom/devices';
import { GoldfishRtc } from '@qom/devices/chips';
import { checkConformance, mount, type Rig } from '@qom/devices/testing';
import { FAULT } from '@qom/ioport';
import { describe, expect, it } from 'vitest';

const [TIME, ALARM, IRQ_ENABLED, CLEAR_ALARM, ALARM_STATUS, CLEAR_INTERRUPT] = [0, 8, 0x10, 0x14, 0x18, 0x1c];

const read = (rig: Rig, offset: number) =>
  BigInt(rig.read(offset, 4)) | (BigInt(rig.read(offset + 4, 4)) << 32n);

function write(rig: Rig, offset: number, value: bigint): void {
  rig.write(offset + 4, 4, Number(BigInt.asUintN(32, value >> 32n)));
  rig.write(offset, 4, Number(BigInt.asUintN(32, value)));
}

const ringIn = (rig: Rig<GoldfishRtc>, delay: number) => write(rig, ALARM, rig.device.time + BigInt(delay));

describe('the Goldfish RTC', () => {
  it("counts nanoseconds from the clock's epoch", () => {
    const rig = mount(GoldfishRtc);
    rig.clock.epoch = Date.UTC(2020, 0, 1);
    rig.clock.advance(7);
    expect(read(rig, TIME)).toBe(0x15e59a35_b98a0007n);
  });

  it('latches the high half only when the low half is read', () => {
    const rig = mount(GoldfishRtc);
    write(rig, TIME, 0x5_ffff_ffffn);
    expect([rig.read(TIME + 4, 4), rig.read(TIME, 4)]).toEqual([0, 0xffff_ffff]);
    rig.clock.advance(1);
    expect([rig.read(TIME + 4, 4), read(rig, TIME)]).toEqual([5, 0x6_0000_0000n]);
  });

  it('rings on time, and interrupts until that is acknowledged', () => {
    const rig = mount(GoldfishRtc);
    const probe = rig.probe(rig.device.irq);
    rig.write(IRQ_ENABLED, 4, 0xff);
    ringIn(rig, 5 * SECOND);
    expect([rig.read(ALARM_STATUS, 4), rig.read(IRQ_ENABLED, 4)]).toEqual([1, 1]);
    rig.clock.advance(6 * SECOND);
    expect(rig.read(ALARM_STATUS, 4)).toBe(0);
    rig.write(CLEAR_INTERRUPT, 4, 0);
    expect(probe.changes).toEqual([
      { time: 5 * SECOND, level: true },
      { time: 6 * SECOND, level: false },
    ]);
  });

  it('rings at once for a time that has come, and interrupts when it is enabled', () => {
    const rig = mount(GoldfishRtc);
    ringIn(rig, 0);
    expect([rig.read(ALARM_STATUS, 4), rig.device.irq.level]).toEqual([0, false]);
    rig.write(IRQ_ENABLED, 4, 1);
    expect(rig.device.irq.level).toBe(true);
  });

  it('does not ring once the alarm is cleared, or for a time centuries away', () => {
    const rig = mount(GoldfishRtc);
    ringIn(rig, MS);
    rig.write(CLEAR_ALARM, 4, 0);
    rig.clock.advance(SECOND);
    write(rig, ALARM, 2n ** 64n - 1n);
    expect([rig.read(ALARM_STATUS, 4), rig.device.rang, rig.clock.pendingTimers]).toEqual([1, false, 0]);
  });

  it('keeps its time through a reset, and loses its alarm', () => {
    const rig = mount(GoldfishRtc);
    write(rig, TIME, 1000n);
    rig.write(IRQ_ENABLED, 4, 1);
    ringIn(rig, MS);
    rig.machine.reset();
    expect([TIME, ALARM].map((offset) => read(rig, offset))).toEqual([1000n, 0n]);
    expect([IRQ_ENABLED, ALARM_STATUS].map((offset) => rig.read(offset, 4))).toEqual([0, 0]);
  });

  it('refuses narrow accesses, and logs those that go the wrong way', () => {
    const rig = mount(GoldfishRtc);
    rig.write(ALARM_STATUS, 4, 1);
    expect([rig.read(TIME, 2), rig.read(CLEAR_ALARM, 4), rig.machine.log.length]).toEqual([FAULT, 0, 2]);
  });

  it('conforms', () => {
    checkConformance(GoldfishRtc, {
      actions: [(rig, random) => ringIn(rig, random(MS)), (rig) => rig.write(IRQ_ENABLED, 4, 1)],
    });
  });
});
