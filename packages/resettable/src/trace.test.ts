import { assertReset, releaseReset, reset, ResetGroup, traceReset, type ResetEvent } from '@qom/resettable';
import { describe, expect, it } from 'vitest';
import { board, fail, failureOf, thrownBy, type Part } from './test/parts.js';

function recorder() {
  const lines: string[] = [];
  const listener = ({ type, object }: ResetEvent) => void lines.push(`${type} ${(object as Part).name}`);
  return { listener, heard: () => lines.splice(0).join(', ') };
}

describe('tracing', () => {
  it('sees every phase of the tree, and nothing of any other', () => {
    const { root, loose, ran } = board();
    const { listener, heard } = recorder();
    traceReset(root, listener);
    reset(root);
    expect(heard()).toBe(ran());
    reset(loose);
    expect(heard()).toBe('');
  });

  it('gives the kind, even for an object without hooks', () => {
    const object = {};
    const events: ResetEvent[] = [];
    traceReset(object, (event) => events.push(event));
    reset(object, 'warm');
    expect(events).toEqual(['enter', 'hold', 'exit'].map((type) => ({ type, object, kind: 'warm' })));
  });

  it('sees its part of a reset that starts higher up', () => {
    const { root, bus } = board();
    const { listener, heard } = recorder();
    traceReset(bus, listener);
    reset(root);
    expect(heard()).toBe('enter a, enter bus, hold a, hold bus, exit a, exit bus');
  });

  it('hears each event once, wherever a reset starts, when attached to every object', () => {
    const { root, bus, a, b, ran } = board();
    const { listener, heard } = recorder();
    for (const part of [root, bus, a, b, a]) traceReset(part, listener);
    reset(root);
    reset(a);
    expect(heard()).toBe(ran());
  });

  it('follows objects that join and leave, and forgets them once they have left', () => {
    const { a } = board();
    const { listener, heard } = recorder();
    const group = new ResetGroup();
    assertReset(group);
    traceReset(group, listener);
    group.add(a).delete(a);
    releaseReset(a);
    reset(a);
    expect(heard()).toBe('enter a, hold a, exit a');
  });

  it('can be attached and detached while reset is held', () => {
    const { bus } = board();
    const [early, late] = [recorder(), recorder()];
    const detach = traceReset(bus, early.listener);
    assertReset(bus);
    traceReset(bus, late.listener);
    detach();
    detach();
    early.heard();
    releaseReset(bus);
    expect([early.heard(), late.heard()]).toEqual(['', 'exit a, exit bus']);
  });

  it('sees a release with nothing asserted, but not the disposal of a released handle', () => {
    const { a } = board();
    const { listener, heard } = recorder();
    const handle = assertReset(a);
    handle.release();
    traceReset(a, listener);
    releaseReset(a);
    handle.release();
    handle[Symbol.dispose]();
    expect(heard()).toBe('unbalanced-release a, unbalanced-release a');
  });

  it('still runs the hooks when a listener throws', () => {
    const { a, ran } = board();
    traceReset(a, fail('deaf'));
    expect(failureOf(() => reset(a)).errors).toHaveLength(3);
    expect(ran()).toBe('enter a, hold a, exit a');
  });

  it('refuses a listener that is not a function', () => {
    expect(thrownBy(() => traceReset({}, 'log' as never)).code).toBe('not-a-listener');
  });
});
