import { setTimeout } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { assertReset, reset, ResetGroup, traceReset } from '@qom/resettable';
import { expect, it } from 'vitest';

it('keeps neither a child that has left nor a parent that was dropped', async () => {
  setFlagsFromString('--expose-gc');
  const collect = runInNewContext('gc') as () => void;
  const [idle, held, survivor] = [new ResetGroup(), new ResetGroup(), {}];
  assertReset(held);
  traceReset(idle, () => {});

  function visit(): WeakRef<object> {
    const visitor = new ResetGroup().add(survivor);
    reset(idle.add(visitor));
    held.add(visitor).delete(visitor);
    idle.delete(visitor);
    return new WeakRef(visitor);
  }
  const visitors = Array.from({ length: 20 }, visit);
  await setTimeout();
  collect();
  expect(visitors.filter((visitor) => visitor.deref())).toEqual([]);
  expect([idle.size, held.size, survivor]).toEqual([0, 0, {}]);
});
