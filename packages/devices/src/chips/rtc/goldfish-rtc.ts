import { t } from '@qom/properties';
import { defineDevice, InDeviceTree, MS, SysBusDevice, type DeviceTreeNode } from '../../index.js';

const [TIME_LOW, TIME_HIGH, ALARM_LOW, ALARM_HIGH] = [0x00, 0x04, 0x08, 0x0c];
const [IRQ_ENABLED, CLEAR_ALARM, ALARM_STATUS, CLEAR_INTERRUPT] = [0x10, 0x14, 0x18, 0x1c];

const low = (value: bigint): number => Number(BigInt.asUintN(32, value));
const high = (value: bigint): number => Number(value >> 32n);
const joined = (highHalf: number, lowHalf: number): bigint => (BigInt(highHalf) << 32n) | BigInt(lowHalf);

/**
 * The real-time clock of Android's Goldfish platform: nanoseconds since 1970, and an alarm. It counts from
 * the clock's epoch, and a time that the guest has set survives a reset.
 */
export class GoldfishRtc extends defineDevice(SysBusDevice, {
  name: 'goldfish_rtc',
  description: 'A real-time clock that counts nanoseconds since 1970, with an alarm',
  interfaces: [InDeviceTree],
  state: {
    offset: { type: t.uint64, survives: 'any', description: 'How far the guest has set the time ahead' },
    timeHigh: {
      type: t.uint32,
      survives: 'any',
      description: 'The high half, as of the last read of the low',
    },
    alarm: { type: t.uint64, description: 'The time of the alarm' },
    armed: { type: t.bool, description: 'Whether the alarm has yet to ring' },
    rang: { type: t.bool, description: 'Whether the alarm has rung, and has not been acknowledged' },
    irqEnabled: { type: t.bool, description: 'Whether the alarm interrupts' },
  },
  outputs: { irq: 'High while the alarm has rung and its interrupt is enabled' },
  timers: { ring: 'Runs out at the time of the alarm' },
  regions: {
    registers: {
      size: 0x24,
      widths: [4],
      accepts: [4],
      description: 'The time, the alarm and their controls',
      names: {
        [TIME_LOW]: 'TIME_LOW',
        [TIME_HIGH]: 'TIME_HIGH',
        [ALARM_LOW]: 'ALARM_LOW',
        [ALARM_HIGH]: 'ALARM_HIGH',
        [IRQ_ENABLED]: 'IRQ_ENABLED',
        [CLEAR_ALARM]: 'CLEAR_ALARM',
        [ALARM_STATUS]: 'ALARM_STATUS',
        [CLEAR_INTERRUPT]: 'CLEAR_INTERRUPT',
      },
    },
  },
}) {
  /** The time that it shows, in nanoseconds since 1970. */
  get time(): bigint {
    const { epoch, now } = this.clock;
    return BigInt.asUintN(64, BigInt(Math.floor(epoch)) * BigInt(MS) + BigInt(now) + this.offset);
  }

  /** A guest's read. That of the time's low half latches the high half. */
  read(offset: number): number {
    switch (offset) {
      case TIME_LOW:
        this.timeHigh = high(this.time);
        return low(this.time);
      case TIME_HIGH:
        return this.timeHigh;
      case ALARM_LOW:
        return low(this.alarm);
      case ALARM_HIGH:
        return high(this.alarm);
      case IRQ_ENABLED:
        return Number(this.irqEnabled);
      case ALARM_STATUS:
        return Number(this.armed);
      default:
        this.guestError(`Read of 0x${offset.toString(16)}, which has no register to read`);
        return 0;
    }
  }

  /** A guest's write. That of the alarm's low half arms it. */
  write(offset: number, _width: number, value: number): void {
    if (offset === TIME_LOW) this.#setTime(joined(high(this.time), value));
    else if (offset === TIME_HIGH) this.#setTime(joined(value, low(this.time)));
    else if (offset === ALARM_LOW) this.#arm(joined(high(this.alarm), value));
    else if (offset === ALARM_HIGH) this.alarm = joined(value, low(this.alarm));
    else if (offset === IRQ_ENABLED) this.irqEnabled = (value & 1) !== 0;
    else if (offset === CLEAR_ALARM) this.#disarm();
    else if (offset === CLEAR_INTERRUPT) this.rang = false;
    else this.guestError(`Write to 0x${offset.toString(16)}, which has no register to write`);
    this.updateLines();
  }

  /** Rings the alarm. */
  onRing(): void {
    this.#disarm();
    this.rang = true;
    this.updateLines();
  }

  /** Its node in a device tree. */
  deviceTreeNode(): DeviceTreeNode {
    return { name: 'rtc', compatible: 'google,goldfish-rtc' };
  }

  /** Sets the interrupt. */
  protected override updateLines(): void {
    this.irq.set(this.rang && this.irqEnabled);
  }

  /** As in QEMU, an alarm that is armed keeps the wait that it has left. */
  #setTime(time: bigint): void {
    this.offset = BigInt.asUintN(64, this.offset + time - this.time);
  }

  #arm(alarm: bigint): void {
    this.alarm = alarm;
    if (alarm <= this.time) return this.onRing();
    this.armed = true;
    this.ring.startIn(Number(alarm - this.time));
  }

  #disarm(): void {
    this.armed = false;
    this.ring.stop();
  }
}
