import {
  assertReset,
  checkCanMove,
  isInReset,
  moveInReset,
  reset,
  resetCount,
  ResetGroup,
  type Resettable,
} from '@qom/resettable';
import { describe, expect, it, vi } from 'vitest';
import { board, fail, failureOf, thrownBy } from './test/parts.js';

describe('moves', () => {
  it('runs enter and hold on what joins a tree in reset, and exit when it leaves', () => {
    const { root, bus, a, loose, ran } = board();
    assertReset(loose, 'warm');
    assertReset(loose, 'warm');
    root.children = [];
    ran();
    loose.children = [bus];
    moveInReset(bus, { from: root, to: loose });
    expect([ran(), resetCount(a)]).toEqual(['enter a:warm, enter bus:warm, hold a:warm, hold bus:warm', 2]);
    loose.children = [];
    moveInReset(bus, { from: loose });
    expect([ran(), resetCount(a)]).toEqual(['exit a:warm, exit bus:warm', 0]);
  });

  it.each(['cold', 'warm'] as const)('runs no phase on a move from a %s reset to a cold one', (kind) => {
    const { bus, a, loose, ran } = board();
    const from = assertReset(bus, kind);
    const to = assertReset(loose);
    ran();
    [bus.children, loose.children] = [[], [a]];
    moveInReset(a, { from: bus, to: loose });
    expect(ran()).toBe('');
    from.release();
    expect(isInReset(a)).toBe(true);
    to.release();
    expect(isInReset(a)).toBe(false);
  });

  it('reads no list of children when neither parent is in reset', () => {
    const { root, loose } = board();
    const resetChildren = vi.fn(() => []);
    const object = { resetChildren };
    checkCanMove(object, { from: root, to: loose });
    moveInReset(object, { from: root, to: loose });
    expect(resetChildren).not.toHaveBeenCalled();
  });

  it.each(['enter', 'exit'] as const)('refuses to join or leave during %s', (phase) => {
    const { root, bus, a, b, loose } = board();
    const messages: string[] = [];
    b.on[phase] = () => {
      for (const tell of [checkCanMove, moveInReset]) {
        messages.push(thrownBy(() => tell(loose, { to: bus })).message);
        messages.push(thrownBy(() => tell(a, { from: bus })).code);
      }
    };
    reset(root);
    const expected = [`Cannot move loose during the ${phase} phase of the reset of bus`, 'wrong-reset-phase'];
    expect(messages).toEqual([...expected, ...expected]);
  });

  it('lets a hold hook plug and unplug, and gives what leaves its hold first', () => {
    const { root, a, b, loose, log } = board();
    a.on.hold = () => {
      root.children.splice(1, 1, loose);
      moveInReset(b, { from: root });
      moveInReset(loose, { to: root });
    };
    reset(root);
    expect(log.slice(4).join(', ')).toBe(
      'hold a, hold b, exit b, enter loose, hold loose, hold bus, hold root, exit a, exit bus, exit loose, exit root',
    );
  });

  it('refuses, before the list changes, a join that would make a cycle', () => {
    const { root, a } = board();
    assertReset(a);
    expect(thrownBy(() => checkCanMove(root, { to: a })).message).toContain('root -> bus -> a -> root');
  });

  it('completes a move whose hooks throw', () => {
    const { root, loose } = board();
    const handle = assertReset(root);
    loose.on.enter = fail('no');
    root.children.push(loose);
    failureOf(() => moveInReset(loose, { to: root }));
    expect(resetCount(loose)).toBe(1);
    handle.release();
    expect(isInReset(loose)).toBe(false);
  });

  it('strands nothing when nobody tells it of a change', () => {
    const { root, bus, a, b, loose, ran } = board();
    const first = assertReset(root);
    root.children = [loose];
    ran();
    const second = assertReset(root);
    expect(ran()).toBe('enter loose, hold loose');
    first.release();
    second.release();
    expect([root, bus, a, b, loose].filter(isInReset)).toEqual([]);
  });
});

describe('groups', () => {
  it('resets objects and callbacks in the order added, callbacks in the hold phase', () => {
    const { a, b, log, ran } = board();
    const callback = (kind: string) => void log.push(`call ${kind}`);
    const group = new ResetGroup().add(b).add(callback).add(a).add(b).add(callback);
    reset(group);
    expect(ran()).toBe('enter b, enter a, hold b, call cold, hold a, exit b, exit a');
    expect([group.delete(callback), group.delete(callback), group.has(a), group.size]).toEqual([
      true,
      false,
      true,
      2,
    ]);
    reset(group);
    expect(ran()).not.toContain('call');
  });

  it('handles joining and leaving in reset by itself', () => {
    const { a, log, ran } = board();
    const group = new ResetGroup();
    assertReset(group, 'warm');
    group.add(a).add((kind) => void log.push(`call ${kind}`));
    group.delete(a);
    expect(ran()).toBe('enter a:warm, hold a:warm, call warm, exit a:warm');
  });

  it('lets a callback delete itself', () => {
    const group = new ResetGroup();
    const once = vi.fn((): void => void group.delete(once));
    group.add(once);
    reset(group);
    reset(group);
    expect(once).toHaveBeenCalledTimes(1);
  });

  it('is unchanged by a refused add or delete', () => {
    const { a, b } = board();
    const group = new ResetGroup('system').add(a);
    a.on.enter = () => [thrownBy(() => group.add(b)), thrownBy(() => group.delete(a))];
    assertReset(group);
    expect(thrownBy(() => group.add(group)).message).toContain('system -> system');
    expect(thrownBy(() => group.add(3 as never)).code).toBe('not-resettable');
    expect([...group.resetChildren()]).toEqual([a]);
  });

  it('names a callback that throws', () => {
    const group = new ResetGroup().add(function loadFirmware() {
      throw new Error('no file');
    });
    expect(failureOf(() => reset(group)).message).toBe('Reset failed in loadFirmware (hold): no file');
  });
});

describe('scale', () => {
  const SIZE = 100_000;

  it.each(['wide', 'deep'])(
    'reads each list once and runs each hook once in a %s tree of 100,000',
    (shape) => {
      let calls = 0;
      const count = () => void calls++;
      const make = (children: Resettable[]): Resettable => ({
        resetEnter: count,
        resetHold: count,
        resetExit: count,
        resetChildren: () => (count(), children),
      });
      let root = make(shape === 'wide' ? Array.from({ length: SIZE - 1 }, () => make([])) : []);
      if (shape === 'deep') for (let i = 1; i < SIZE; i++) root = make([root]);
      reset(root);
      expect(calls).toBe(4 * SIZE);
    },
  );

  it('shortens the path of a long cycle', () => {
    const ring: Resettable[] = Array.from({ length: 1000 }, (_, i) => ({
      name: `n${i}`,
      resetChildren: () => [ring[(i + 1) % ring.length]],
    }));
    expect(thrownBy(() => reset(ring[0])).message).toMatch(/n9 -> \(981 more\) -> n991 .* n0$/);
  });
});
