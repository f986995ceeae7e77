import { containerOf, embed } from '@qom/embed';
import { AddressSpace, FAULT, IoRegion, perWidth, type Handlers, type Region } from '@qom/ioport';
import { expectTypeOf, test } from 'vitest';

class Latch {
  value = 0;
  readonly registers: IoRegion<Latch> = embed(
    this,
    'registers',
    new IoRegion<Latch>(this, LATCH, { name: 'r' }),
  );
}
class Counter {
  count = 0;
}
const LATCH: Handlers<Latch> = {
  size: 1,
  read() {
    expectTypeOf(this).toEqualTypeOf<Latch>();
    return this.value;
  },
};
const name = 'registers';

test('a handler for the wrong device does not compile', () => {
  function readCounter(this: Counter): number {
    return this.count;
  }
  // @ts-expect-error The table is for a Latch.
  new IoRegion(new Counter(), LATCH, { name });
  // @ts-expect-error The handler is for a Counter.
  new IoRegion(new Latch(), { size: 1, read: readCounter }, { name });
  // @ts-expect-error The same holds in the per-width form.
  new IoRegion(new Latch(), perWidth({ size: 1, readByte: readCounter }), { name });
  // @ts-expect-error A Latch has no count.
  perWidth<Latch>({ readByte: readCounter });
});

test('a table serves subclasses of its device', () => {
  class Wider extends Latch {
    extra = 0;
  }
  expectTypeOf(new IoRegion(new Wider(), LATCH, { name }).owner).toEqualTypeOf<Wider>();
  expectTypeOf<IoRegion<Wider>>().toExtend<Region>();
});

test('handlers written in place see the owner with its real type', () => {
  new IoRegion(
    new Counter(),
    {
      write(_offset, width) {
        expectTypeOf(this).toEqualTypeOf<Counter>();
        expectTypeOf(width).toEqualTypeOf<1 | 2 | 4>();
      },
    },
    { name, size: 1 },
  );
});

test('containerOf finds the device from its region', () => {
  expectTypeOf(containerOf(new Latch().registers, Latch, 'registers')).toEqualTypeOf<Latch>();
});

test('eight bytes are a bigint, with calls of their own', () => {
  const space = AddressSpace.memory();
  const value = space.read64(0);
  if (value !== FAULT) expectTypeOf(value).toEqualTypeOf<bigint>();
  // @ts-expect-error Width 8 is read64.
  space.read(0, 8);
  // @ts-expect-error The value is a bigint.
  space.write64(0, 1);
});
