import { assertReset, isInReset, releaseReset, reset, resetCount, resetPhase } from '@qom/resettable';
import { describe, expect, it } from 'vitest';
import { board, failureOf, thrownBy } from './test/parts.js';

describe('resets from inside hooks', () => {
  it('lets hold assert and exit release another object, as a reset line does', () => {
    const { a, loose, ran } = board();
    a.on = { hold: () => assertReset(loose), exit: () => releaseReset(loose) };
    reset(a);
    expect(ran()).toBe('enter a, hold a, enter loose, hold loose, exit a, exit loose');
  });

  it.each([
    ['an earlier sibling', 'b', 'a'],
    ['a later sibling', 'a', 'b'],
    ['its own child', 'bus', 'a'],
  ] as const)('runs each phase once when an object holds %s until its own exit', (_, from, to) => {
    const parts = board();
    parts[from].on = { hold: () => assertReset(parts[to]), exit: () => releaseReset(parts[to]) };
    reset(parts.root);
    expect(parts.log.filter((line) => line.endsWith(` ${to}`))).toEqual(
      ['enter', 'hold', 'exit'].map((phase) => `${phase} ${to}`),
    );
  });

  it('keeps in reset an object that is asserted before its exit, and resets one that has left', () => {
    const { root, bus, a, b, log } = board();
    bus.on.exit = () => [assertReset(a), assertReset(b)];
    reset(root);
    expect(log.slice(8).join(', ')).toBe('exit a, exit bus, enter a, hold a, exit root');
    expect([a, b, root].map(resetCount)).toEqual([1, 1, 0]);
  });

  it('finishes the hold phase before exit when a hook releases the assert that started it', () => {
    const { root, a, log } = board();
    a.on.hold = () => releaseReset(root);
    assertReset(root);
    expect(log.slice(4).join(', ')).toBe(
      'hold a, hold bus, hold b, hold root, exit a, exit bus, exit b, exit root',
    );
  });

  it('does not let a hook release the assert that reset made', () => {
    const { root, a } = board();
    a.on.hold = () => {
      releaseReset(root);
      expect(resetCount(root)).toBe(1);
    };
    reset(root);
    expect(isInReset(root)).toBe(false);
  });

  it('refuses to assert or release in the tree during enter, and keeps the handle good', () => {
    const { root, a, b } = board();
    const handle = assertReset(b);
    a.on.enter = () => [thrownBy(() => handle.release()), reset(root)];
    expect(failureOf(() => reset(root)).errors).toMatchObject([
      { code: 'wrong-reset-phase', message: 'Cannot reset root during the enter phase of the reset of a' },
    ]);
    expect(resetCount(b)).toBe(1);
    handle.release();
    expect(isInReset(b)).toBe(false);
  });

  it('lets enter reset a private part that is outside the tree', () => {
    const { a, loose, ran } = board();
    a.on.enter = () => reset(loose);
    reset(a);
    expect(ran()).toBe('enter a, enter loose, hold loose, exit loose, hold a, exit a');
  });

  it.each([
    ['exit', 'cold'],
    ['hold', 'warm'],
  ] as const)(
    'refuses a reset that would re-enter an object from its own %s in a %s reset',
    (phase, kind) => {
      const { root, a } = board();
      a.on[phase] = () => assertReset(root);
      expect(failureOf(() => reset(root, kind)).errors).toMatchObject([{ code: 'reset-reentered' }]);
      expect([root, a].filter(isInReset)).toEqual([]);
    },
  );

  it('refuses a reset from inside resetChildren', () => {
    const { root, b } = board();
    b.resetChildren = () => (reset(root), []);
    expect(thrownBy(() => reset(root)).code).toBe('reset-reentered');
  });

  it('reports the innermost phase, and the outer one again afterwards', () => {
    const { root, a, b } = board();
    const seen: unknown[] = [];
    a.on.hold = () => {
      b.on.enter = () => seen.push(resetPhase(b), resetPhase(root));
      reset(b);
      seen.push(resetPhase(b));
    };
    reset(root, 'warm');
    expect(seen).toEqual(['enter', 'hold', 'hold']);
  });
});
