import { Cpu, defineDevice, Device, IsaDevice, t } from '@qom/devices';
import type { InputLine, IsaBus, OutputLine, Queue, Timer, Width } from '@qom/devices';
import type { IoRegion } from '@qom/ioport';
import { expectTypeOf, test } from 'vitest';
import { Mailbox, Watchdog } from '../test/fixtures.js';

const about = { name: 'x', description: 'x' };

test('each declared name is a typed field', () => {
  const dog = new Watchdog({ iobase: 1, period: 2 });
  expectTypeOf(dog.period).toEqualTypeOf<number>();
  expectTypeOf(dog.expired).toEqualTypeOf<boolean>();
  expectTypeOf(dog.irq).toEqualTypeOf<OutputLine>();
  expectTypeOf(dog.deadline).toEqualTypeOf<Timer>();
  expectTypeOf(dog.registers).toEqualTypeOf<IoRegion>();
  expectTypeOf(dog.bus).toExtend<IsaBus>();
  const box = new Mailbox();
  expectTypeOf(box.serial).toEqualTypeOf<bigint>();
  expectTypeOf(box.control.enable).toEqualTypeOf<boolean>();
  expectTypeOf(box.control.mode).toEqualTypeOf<number>();
  expectTypeOf(box.letters).toEqualTypeOf<Queue>();
  expectTypeOf(box.knock).toEqualTypeOf<readonly InputLine[]>();
  // @ts-expect-error there is no such option
  new Watchdog({ peroid: 2 });
});

test('a wrong reset value or a wrong key does not compile', () => {
  // @ts-expect-error a number is no bool
  defineDevice(Device, { ...about, state: { on: { type: t.bool, reset: 1 } } });
  // @ts-expect-error the key is reset
  defineDevice(Device, { ...about, state: { on: { type: t.bool, default: true } } });
  // @ts-expect-error the key is default
  defineDevice(Device, { ...about, properties: { on: { type: t.bool, description: 'x', reset: true } } });
  // @ts-expect-error the key is outputs
  defineDevice(Device, { ...about, output: { irq: 'x' } });
  // @ts-expect-error a port is a number
  defineDevice(IsaDevice, { ...about, defaults: { iobase: '1' } });
});

test('a missing or mistyped method does not compile', () => {
  // @ts-expect-error there is no onTick
  class NoTimer extends defineDevice(Device, { ...about, timers: ['tick'] }) {}
  // @ts-expect-error there is no execute
  class NoCpu extends defineDevice(Device, { ...about, interfaces: [Cpu] }) {}
  // @ts-expect-error a read gives a number
  class BadRead extends defineDevice(Device, { ...about, regions: { extra: { size: 1 } } }) {
    readExtra(): string {
      return '';
    }
  }
  expectTypeOf([NoTimer, NoCpu, BadRead]).toBeArray();
});

test('a ready handler can be overridden by a method', () => {
  const declaration = {
    ...about,
    registers: { data: { offset: 0 } },
    regions: { registers: { size: 2 } },
  } as const;
  class Mirrored extends defineDevice(Device, declaration) {
    override read(offset: number, width: Width): number {
      return super.read(offset & 1, width);
    }
  }
  expectTypeOf(new Mirrored().read(1, 1)).toBeNumber();
});
