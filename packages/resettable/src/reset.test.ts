import { create, defineType, is, QomObject } from '@qom/kernel';
import {
  assertReset,
  isInReset,
  releaseReset,
  reset,
  resetCount,
  resetPhase,
  Resettable,
  type ResetKind,
} from '@qom/resettable';
import { describe, expect, it } from 'vitest';
import { board, fail, failureOf, Part, thrownBy } from './test/parts.js';

const ENTER = 'enter a, enter bus, enter b, enter root';
const HOLD = 'hold a, hold bus, hold b, hold root';
const EXIT = 'exit a, exit bus, exit b, exit root';

describe('phases', () => {
  it('runs each phase over the whole tree, children first, before the next', () => {
    const { root, ran } = board();
    reset(root);
    expect(ran()).toBe(`${ENTER}, ${HOLD}, ${EXIT}`);
  });

  it.each(['source first', 'sink first'])('keeps what hold drives, with the %s', (order) => {
    const sink = { level: 0, resetEnter: () => void (sink.level = 0) };
    const source = { resetHold: () => void (sink.level = 1) };
    reset({ resetChildren: () => (order === 'source first' ? [source, sink] : [sink, source]) });
    expect(sink.level).toBe(1);
  });

  it('lets a subclass override one phase and call super', () => {
    class Loud extends Part {
      override resetHold(kind: ResetKind): void {
        super.resetHold(kind);
        this.log.push('more');
      }
    }
    const loud = new Loud('x', []);
    reset(loud);
    expect(loud.log).toEqual(['enter x', 'hold x', 'more', 'exit x']);
  });

  it('reports being in reset from the start of enter until just before its own exit', () => {
    const { root, bus, a } = board();
    const seen: boolean[][] = [];
    const look = () => seen.push([a, bus, root].map(isInReset));
    a.on = { enter: look, hold: look };
    bus.on = { exit: look };
    look();
    reset(root);
    look();
    expect(seen).toEqual([
      [false, false, false],
      [true, true, true],
      [true, true, true],
      [false, false, true],
      [false, false, false],
    ]);
  });

  it('tells the running phase for the whole tree, and for nothing outside it', () => {
    const { root, a, loose } = board();
    const seen: unknown[] = [];
    const look = () => seen.push(resetPhase(root), resetPhase(loose));
    a.on = { enter: look, hold: look, exit: look };
    const handle = assertReset(root);
    expect(resetPhase(root)).toBeUndefined();
    handle.release();
    expect(seen).toEqual(['enter', undefined, 'hold', undefined, 'exit', undefined]);
  });
});

describe('the tree', () => {
  it('takes any object: frozen, without hooks, or without a prototype', () => {
    const objects: Resettable[] = [Object.freeze({}), Object.create(null)];
    assertReset({
      *resetChildren() {
        yield* objects;
      },
    });
    expect(objects.map(isInReset)).toEqual([true, true]);
    expect(objects.flatMap((object) => Reflect.ownKeys(object))).toEqual([]);
  });

  it('follows the list of reset children, not the composition tree', () => {
    class Chip extends defineType(QomObject, {
      name: 'chip',
      description: 'A chip',
      interfaces: [Resettable],
    }) {
      below: Resettable[] = [];
      resetChildren(): Resettable[] {
        return this.below;
      }
    }
    using parent = create(Chip);
    using owned = create(Chip);
    using listed = create(Chip);
    parent.addChild('owned', owned);
    parent.below = [listed];
    assertReset(parent);
    expect([owned, listed].map(isInReset)).toEqual([false, true]);
    expect(is(parent, Resettable)).toBe(true);
    owned.below = [owned];
    expect(thrownBy(() => reset(owned)).message).toContain(String(owned));
  });

  it('resets a shared child once, before both of its parents', () => {
    const { root, a, b, ran } = board();
    b.children = [a, a];
    const handle = assertReset(root);
    expect(resetCount(a)).toBe(1);
    handle.release();
    expect(ran()).toBe(`${ENTER}, ${HOLD}, ${EXIT}`);
  });

  it('reports a cycle with its path before any hook runs', () => {
    const { root, bus, a, b, ran } = board();
    root.children = [b, bus];
    a.children = [bus];
    expect(thrownBy(() => reset(root))).toMatchObject({
      code: 'reset-cycle',
      message: 'The reset tree has a cycle: bus -> a -> bus',
    });
    expect([ran(), isInReset(b), resetCount(root)]).toEqual(['', false, 0]);
    a.children = [];
    reset(root);
    expect(ran()).toContain('exit root');
  });

  it('names an object by its toString, its name or its class', () => {
    class Timer {
      resetChildren = (): Resettable[] => [bare];
    }
    const bare: Resettable = Object.assign(Object.create(null), { resetChildren: () => [shown] });
    const shown = { toString: () => '/shown', resetChildren: () => [named] };
    const named = { name: 'uart', resetChildren: () => [new Timer()] };
    expect(thrownBy(() => reset(named)).message).toContain(
      'uart -> Timer -> an unnamed object -> /shown -> uart',
    );
  });

  it('changes nothing when a list of children cannot be read', () => {
    const { root, b, ran } = board();
    b.resetChildren = fail('no list');
    expect(() => reset(root)).toThrow('no list');
    expect([ran(), resetCount(root)]).toEqual(['', 0]);
  });

  it('refuses what is not an object, a list or a kind', () => {
    const { root, b, ran } = board();
    expect(thrownBy(() => reset(undefined as never)).code).toBe('not-resettable');
    expect(thrownBy(() => reset({ resetChildren: () => 7 as never })).code).toBe('not-resettable');
    expect(thrownBy(() => reset(root, 'wram' as never))).toMatchObject({
      code: 'unknown-reset-kind',
      message: `"wram" is not a kind of reset for root. Did you mean 'warm'?`,
    });
    b.children = [null as never];
    expect(thrownBy(() => reset(root)).message).toBe('b lists null as a reset child');
    expect(ran()).toBe('');
  });
});

describe('asserts', () => {
  it('runs enter and hold on the first assert, and exit on the last release', () => {
    const { root, bus, a, ran } = board();
    const first = assertReset(root);
    expect(ran()).toBe(`${ENTER}, ${HOLD}`);
    const second = assertReset(root);
    const third = assertReset(bus);
    reset(root);
    expect([root, bus, a].map(resetCount)).toEqual([2, 3, 3]);
    first.release();
    expect(ran()).toBe('');
    second.release();
    expect(ran()).toBe('exit b, exit root');
    third.release();
    expect(ran()).toBe('exit a, exit bus');
  });

  it('releases once for each handle, however it is released', () => {
    const { a } = board();
    assertReset(a);
    {
      using handle = assertReset(a);
      handle.release();
      handle.release();
    }
    assertReset(a)[Symbol.dispose]();
    const taken = assertReset(a);
    releaseReset(a);
    taken.release();
    expect(resetCount(a)).toBe(1);
  });

  it('changes nothing on a release with nothing asserted, even under a parent in reset', () => {
    const { root, a, ran } = board();
    releaseReset(root);
    assertReset(root);
    releaseReset(a);
    expect([ran(), resetCount(a)]).toEqual([`${ENTER}, ${HOLD}`, 1]);
  });
});

describe('kinds', () => {
  it.each([
    ['warm', 'cold', 'enter a, hold a', 'exit a'],
    ['warm', 'snapshot-load', 'enter a:snapshot-load, hold a:snapshot-load', 'exit a:snapshot-load'],
    ['warm', 'warm', '', 'exit a:warm'],
    ['cold', 'warm', '', 'exit a'],
    ['cold', 'snapshot-load', '', 'exit a'],
    ['snapshot-load', 'cold', '', 'exit a:snapshot-load'],
  ] as const)('during a %s reset, a %s one runs "%s"', (outer, inner, again, exit) => {
    const { a, ran } = board();
    assertReset(a, outer);
    ran();
    reset(a, inner);
    expect(ran()).toBe(again);
    reset(a, inner);
    expect(ran()).toBe(again);
    releaseReset(a);
    expect(ran()).toBe(exit);
  });
});

describe('hooks that throw', () => {
  it('resets the rest, keeps the counts and reports the errors together', () => {
    const { root, bus, a, b, ran } = board();
    a.on.enter = fail('one');
    b.on.hold = fail('two');
    bus.on.exit = fail('three');
    const error = failureOf(() => reset(root));
    expect(ran()).toBe(`${ENTER}, ${HOLD}, ${EXIT}`);
    expect([root, bus, a, b].filter(isInReset)).toEqual([]);
    expect(error).toMatchObject({
      code: 'reset-failed',
      message: 'Reset failed in a (enter): one; b (hold): two; bus (exit): three',
      errors: [new Error('one'), new Error('two'), new Error('three')],
      cause: new Error('one'),
      handle: undefined,
    });
  });

  it('leaves a failed assert standing, with its handle on the error', () => {
    const { root, a, ran } = board();
    a.on.hold = fail('no');
    const { handle } = failureOf(() => assertReset(root));
    expect([ran(), resetCount(a)]).toEqual([`${ENTER}, ${HOLD}`, 1]);
    handle!.release();
    expect(ran()).toBe(EXIT);
  });

  it('keeps every error, and names only the first few', () => {
    const broken = Array.from({ length: 50 }, () => ({ resetExit: fail('no') }));
    const error = failureOf(() => reset({ resetChildren: () => broken }));
    expect(error.errors).toHaveLength(50);
    expect(error.message).toMatch(/and 45 more$/);
  });

  it('reports an asynchronous hook', () => {
    const { errors } = failureOf(() => reset({ async resetEnter() {} }));
    expect(errors).toMatchObject([{ code: 'async-reset-hook' }]);
  });
});
