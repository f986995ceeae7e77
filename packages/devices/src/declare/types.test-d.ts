import { Cpu, defineDevice, defineKey, Device, IsaDevice, t } from '@qom/devices';
import type {
  Dma,
  InputLine,
  IsaBus,
  MovableMapping,
  OutputLine,
  Queue,
  RegisterDeclaration,
  StateDeclarations,
  Timer,
  Width,
} from '@qom/devices';
import type { ContainerRegion, IoRegion } from '@qom/ioport';
import type { Class } from '@qom/kernel';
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

test('wide registers, arrays, containers, mappings and masters are typed', () => {
  const Big = defineDevice(Device, {
    ...about,
    registers: {
      wide: { size: 8, fields: { on: 0, tag: { bit: 1, width: 4 }, page: { bit: 12, width: 40 } } },
      row: { count: 2 },
      each: { region: 'port', offset: 0 },
    },
    regions: { port: { size: 1, count: 2 }, all: { size: 2, contains: { port: 0 } } },
    mappings: { window: { region: 'all' } },
    masters: { dma: 'x' },
  });
  const { wide, row, each, port, all, window, dma } = new Big();
  expectTypeOf([wide.value, wide.page]).toEqualTypeOf<bigint[]>();
  expectTypeOf([wide.tag, row[0].value, each[0].value]).toEqualTypeOf<number[]>();
  expectTypeOf(wide.on).toBeBoolean();
  expectTypeOf(port).toEqualTypeOf<readonly IoRegion[]>();
  expectTypeOf(all).toEqualTypeOf<ContainerRegion>();
  expectTypeOf(window).toEqualTypeOf<MovableMapping>();
  expectTypeOf(dma).toEqualTypeOf<Dma>();
});

test('an unknown key at any depth does not compile', () => {
  // @ts-expect-error the key is width
  defineDevice(Device, { ...about, registers: { a: { fields: { f: { bit: 0, widht: 3 } } } } });
  // @ts-expect-error the key is access
  defineDevice(Device, { ...about, registers: { a: { size: 1, acess: 'read-only' } } });
  // @ts-expect-error the key is endian
  defineDevice(Device, { ...about, regions: { a: { size: 1, endain: 'big' } } });
  // @ts-expect-error the key is stride
  defineDevice(Device, { ...about, regions: { a: { size: 1, contains: { b: { offset: 0, strid: 1 } } } } });
  // @ts-expect-error a line has no width
  defineDevice(Device, { ...about, inputs: { a: { count: 1, description: 'x', width: 1 } } });
  // @ts-expect-error a member has no reset
  t.struct({ a: { type: t.bool, reset: true } });
});

test("a base's own keys are checked in its subclasses, and only there", () => {
  const bars = defineKey({ description: 'x', type: t.array(t.struct({ region: t.string })) });
  class Card extends defineDevice(Device, { ...about, keys: { bars } }) {}
  class Model extends defineDevice(Card, { ...about, bars: [{ region: 'a' }] }) {}
  expectTypeOf(bars.of(Model)[0].region).toBeString();
  // @ts-expect-error the key is region
  defineDevice(Model, { ...about, bars: [{ region: 'a', regoin: 'a' }] });
  // @ts-expect-error a plain device has no such key
  defineDevice(Device, { ...about, bars: [] });
});

test('a declaration may be generic, or come from a table', () => {
  const withRegisters = <R extends Record<string, RegisterDeclaration>>(registers: R) =>
    defineDevice(Device, { ...about, registers, outputs: { irq: 'x' }, regions: { registers: { size: 4 } } });
  const withInputs = <I extends Record<string, string>>(inputs: I) =>
    defineDevice(Device, { ...about, inputs, outputs: { irq: 'x' }, timers: ['tick'] });
  const onBase = <Base extends Class<Device>>(base: Base) =>
    defineDevice(base, { ...about, timers: ['tick'] });
  const withTimer = <Name extends string>(name: Name) => defineDevice(Device, { ...about, timers: [name] });
  const table = Object.fromEntries(
    ['a', 'b'].map((name, i) => [name, { offset: i, size: 1, access: 'read-only' }]),
  );
  class Tabled extends defineDevice(Device, {
    ...about,
    registers: table,
    regions: { registers: { size: 2 } },
  }) {
    first(): number {
      return this.a.value + this.read(0, 1);
    }
  }
  expectTypeOf(new (withRegisters({ a: {} }))().a.value).toBeNumber();
  expectTypeOf([onBase, withInputs, withTimer, Tabled]).toBeArray();
});

test('a RegisterDeclaration is of numbers, unless it is said to be wide', () => {
  expectTypeOf<RegisterDeclaration['size']>().toEqualTypeOf<1 | 2 | 4 | undefined>();
  expectTypeOf<RegisterDeclaration['reset']>().toEqualTypeOf<number | undefined>();
  const wide = { size: 8, reset: 1n } satisfies RegisterDeclaration<8, bigint>;
  expectTypeOf(new (defineDevice(Device, { ...about, registers: { wide } }))().wide.value).toBeBigInt();
});

test('a function that is generic over its state keeps its types, though the compiler cannot check the keys', () => {
  const withState = <const S extends StateDeclarations<S>>(state: S) =>
    // @ts-expect-error they are checked at run time
    defineDevice(Device, { ...about, state });
  expectTypeOf(new (withState({ on: { type: t.bool } }))().on).toBeBoolean();
});
