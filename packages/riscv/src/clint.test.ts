import { MAX_TIME, SECOND } from '@qom/devices';
import { checkConformance, mount } from '@qom/devices/testing';
import { FAULT } from '@qom/ioport';
import { AclintMtimer, Clint } from '@qom/riscv';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';

const BASE = 0x200_0000;
const [MSIP, MTIMECMP, MTIME] = [BASE, BASE + 0x4000, BASE + 0xbff8];

function clint() {
  const { device, machine, clock } = mount(Clint, { address: BASE });
  return { machine, clock, memory: machine.memory, timer: device.mtimer, swi: device.swi };
}

describe('the CLINT', () => {
  it('keeps one bit of msip, which is its software interrupt', () => {
    const { memory, swi } = clint();
    memory.write(MSIP, 4, 0xffff_ffff);
    expect([memory.read(MSIP, 4), swi.irq.level]).toEqual([1, true]);
    memory.write(MSIP, 4, 2);
    expect([memory.read(MSIP, 4), swi.irq.level]).toEqual([0, false]);
  });

  it('counts at 10 MHz from any value that is written, whole or in halves', () => {
    const { memory, clock, timer } = clint();
    clock.advance(SECOND + 99);
    expect(memory.read64(MTIME)).toBe(10_000_000n);
    memory.write64(MTIME, 0x1234_5678_0000_0010n);
    memory.write(MTIME, 4, 0xffff_ffff);
    clock.advance(1);
    expect([memory.read(MTIME + 4, 4), memory.read(MTIME, 4)]).toEqual([0x1234_5679, 0]);
    memory.write(MTIME + 4, 4, 7);
    expect(timer.readTime()).toBe(7n << 32n);
  });

  it('interrupts at the very nanosecond that mtime reaches mtimecmp, at any frequency', () => {
    const counts = fc.integer({ min: 1, max: 100_000 });
    const property = fc.property(
      fc.integer({ min: 1, max: SECOND }),
      counts,
      counts,
      (frequency, start, wait) => {
        const { machine, device, clock } = mount(Clint, (host) => {
          host.defaults.set(AclintMtimer, { frequency });
          return { address: BASE };
        });
        clock.advance(start);
        const due = device.mtimer.readTime() + BigInt(wait);
        machine.memory.write64(MTIMECMP, due);
        clock.advanceTo(clock.nextDeadline - 1);
        expect([device.mtimer.readTime() < due, device.mtimer.irq.level]).toEqual([true, false]);
        clock.advance(1);
        expect([device.mtimer.readTime(), device.mtimer.irq.level]).toEqual([due, true]);
      },
    );
    fc.assert(property, { seed: 1, numRuns: 50 });
  });

  it('compares again when mtime is written, and when it wraps around', () => {
    const { memory, clock, timer } = clint();
    memory.write64(MTIMECMP, 5n);
    memory.write64(MTIME, 2n ** 64n - 1n);
    expect(timer.irq.level).toBe(true);
    clock.advance(100);
    expect(timer.irq.level).toBe(false);
    clock.advance(500);
    expect(timer.irq.level).toBe(true);
  });

  it('runs no timer for a comparison that never comes', () => {
    const { memory, clock, timer } = clint();
    memory.write64(MTIMECMP, 2n ** 64n - 1n);
    expect(clock.pendingTimers).toBe(0);
    clock.advanceTo(MAX_TIME);
    expect(timer.irq.level).toBe(false);
  });

  it('clears mtime and msip at a reset, and keeps mtimecmp', () => {
    const { machine, memory, clock, timer } = clint();
    expect(timer.irq.level).toBe(true);
    memory.write(MSIP, 4, 1);
    memory.write64(MTIMECMP, 50n);
    clock.advance(SECOND);
    machine.reset();
    expect([memory.read(MSIP, 4), memory.read64(MTIME), memory.read64(MTIMECMP)]).toEqual([0, 0n, 50n]);
    expect(timer.irq.level).toBe(false);
    clock.advance(5000);
    expect(timer.irq.level).toBe(true);
  });

  it('refuses narrow accesses, and logs those that reach no register', () => {
    const { machine, memory } = clint();
    expect([memory.read(MSIP, 1), memory.read(MTIME, 2)]).toEqual([FAULT, FAULT]);
    memory.write(MTIMECMP + 8, 4, 1);
    expect([memory.read(MSIP + 4, 4), memory.read64(MTIMECMP + 8)]).toEqual([0, 0n]);
    expect(machine.log.map(({ kind }) => kind)).toEqual(Array(3).fill('guest-error'));
  });

  it('needs an address, and takes no interrupt number', () => {
    expect(() => mount(Clint)).toThrow(/'addr' is required/);
    expect(() => mount(Clint, { address: BASE, irqNumber: 1 })).toThrow(/takes no 'irq'/);
  });

  it('conforms', () => {
    checkConformance(Clint, {
      options: { address: BASE },
      actions: [
        ({ machine, device }, random) =>
          machine.memory.write64(MTIMECMP, device.mtimer.readTime() + BigInt(random(1000))),
        ({ machine }, random) =>
          machine.memory.write64(MTIME, BigInt.asUintN(64, BigInt(random(2000) - 1000))),
      ],
    });
  });
});
