import {
  assertReset,
  heldResets,
  isInReset,
  releaseReset,
  reset,
  resetCount,
  restoreHeldResets,
} from '@qom/resettable';
import { describe, expect, it } from 'vitest';
import { board, thrownBy } from './test/parts.js';

describe('saving held reset', () => {
  it('lists only the asserts made on the object itself', () => {
    const { root, bus, a } = board();
    assertReset(root);
    assertReset(bus, 'warm');
    assertReset(bus, 'snapshot-load');
    expect([bus, a].map(heldResets)).toEqual([['warm', 'snapshot-load'], []]);
  });

  it('restores without hooks, and later phases run as if the asserts had been made', () => {
    const { root, bus, a, ran } = board();
    restoreHeldResets(a, ['warm']);
    restoreHeldResets(root, ['warm', 'warm']);
    expect([ran(), ...[root, bus, a].map(resetCount)]).toEqual(['', 2, 2, 3]);
    reset(a);
    expect(ran()).toBe('enter a, hold a');
    releaseReset(root);
    releaseReset(root);
    expect(ran()).toBe('exit bus:warm, exit b:warm, exit root:warm');
  });

  it('clears asserts without hooks, and spends their handles', () => {
    const { root, a, ran } = board();
    const handle = assertReset(root);
    ran();
    restoreHeldResets(root, []);
    expect([ran(), isInReset(a)]).toEqual(['', false]);
    assertReset(root);
    handle.release();
    expect(isInReset(a)).toBe(true);
  });

  it('keeps a handle good when the same asserts are restored', () => {
    const { root, a } = board();
    const handle = assertReset(root);
    restoreHeldResets(root, heldResets(root));
    handle.release();
    expect(isInReset(a)).toBe(false);
  });

  it('refuses bad kinds, and any running phase, with nothing changed', () => {
    const { root, a } = board();
    a.on.hold = () => expect(thrownBy(() => restoreHeldResets(root, [])).code).toBe('wrong-reset-phase');
    assertReset(root);
    for (const kinds of [['warm', 'hot'], 'cold', null]) {
      expect(thrownBy(() => restoreHeldResets(root, kinds as never)).code).toBe('unknown-reset-kind');
    }
    expect(heldResets(root)).toEqual(['cold']);
  });
});
