import { List, ListNode } from '@qom/embed';
import fc from 'fast-check';
import { expect, test } from 'vitest';

function listOf(count: number) {
  const list = new List<number>();
  const nodes = Array.from({ length: count }, (_, i) => new ListNode(i));
  for (const node of nodes) list.push(node);
  return { list, nodes };
}

test('one object can be on several lists, and leaves each on its own', () => {
  class Task {
    readonly all = new ListNode<Task>(this);
    readonly ready = new ListNode<Task>(this);
  }
  const [all, ready, task] = [new List<Task>(), new List<Task>(), new Task()];
  all.push(task.all);
  ready.push(task.ready);
  expect([task.ready.unlink(), task.ready.unlink()]).toEqual([true, false]);
  expect([[...all], [...ready]]).toEqual([[task], []]);
  expect(task.all.list).toBe(all);
});

test('a linked node and a foreign anchor are refused, and nothing changes', () => {
  const { list, nodes } = listOf(2);
  const other = new List<number>();
  expect(() => other.push(nodes[0])).toThrow(expect.objectContaining({ code: 'already-linked' }));
  expect(() => other.insertAfter(new ListNode(2), nodes[0])).toThrow(
    expect.objectContaining({ code: 'not-in-list' }),
  );
  expect([[...list], [...other]]).toEqual([[0, 1], []]);
});

test('a loop may move the current item to another list, and unlink the next', () => {
  const { list, nodes } = listOf(5);
  const other = new List<number>();
  for (const item of list) {
    nodes[item].unlink();
    other.push(nodes[item]);
    nodes[item + 1]?.unlink();
  }
  expect([[...list], [...other]]).toEqual([[], [0, 2, 4]]);
});

test('clearing the list ends every loop over it', () => {
  const { list } = listOf(3);
  const seen: number[][] = [];
  for (const outer of list) {
    for (const inner of list) {
      seen.push([outer, inner]);
      if (inner === 1) list.clear();
    }
  }
  expect(seen.join(' ')).toBe('0,0 0,1');
});

test('random changes in the middle of a loop agree with an array', () => {
  const actions = ['push', 'unshift', 'before', 'after', 'unlink', 'shift', 'pop', 'advance'] as const;
  const steps = fc.array(fc.tuple(fc.constantFrom(...actions), fc.nat(99)), { maxLength: 60, size: 'max' });
  const property = fc.property(steps, (steps) => {
    const { list, nodes } = listOf(4);
    const loop = list[Symbol.iterator]();
    let passed = 0;
    const insert = (at: number, node: ListNode<number>) => {
      nodes.splice(at, 0, node);
      if (at < passed) passed++;
    };
    const remove = (at: number) => {
      if (at >= 0 && at < passed) passed--;
      return nodes.splice(at, 1)[0];
    };
    for (const [index, [action, pick]] of steps.entries()) {
      const node = new ListNode(100 + index);
      const at = pick % nodes.length;
      if (action === 'shift') expect(list.shift()).toBe(remove(0)?.item);
      else if (action === 'pop') expect(list.pop()).toBe(remove(nodes.length - 1)?.item);
      else if (action === 'advance') {
        if (passed < nodes.length) expect(loop.next().value).toBe(nodes[passed++].item);
      } else if (action === 'push' || action === 'unshift') {
        list[action](node);
        insert(action === 'push' ? nodes.length : 0, node);
      } else if (nodes.length === 0) continue;
      else if (action === 'unlink') remove(at).unlink();
      else {
        list[action === 'before' ? 'insertBefore' : 'insertAfter'](node, nodes[at]);
        insert(action === 'before' ? at : at + 1, node);
      }
    }
    const items = nodes.map((node) => node.item);
    expect([[...list], list.size, list.first?.item, list.last?.item]).toEqual([
      items,
      items.length,
      items[0],
      items.at(-1),
    ]);
    expect(nodes.every((node, i) => node.previous === nodes[i - 1] && node.next === nodes[i + 1])).toBe(true);
    expect([...loop]).toEqual(items.slice(passed));
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});
