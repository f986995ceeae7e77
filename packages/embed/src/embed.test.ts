import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { containerOf, embed, indexOf, ownerOf, tryContainerOf } from '@qom/embed';
import { expect, test } from 'vitest';

class Fifo {
  depth = 16;
}
class Uart {
  readonly rx = embed(this, 'rx', new Fifo());
  readonly tx = embed(this, 'tx', new Fifo());
}
class Board {
  console = embed(this, 'console', new Uart());
  readonly ports = embed(this, 'ports', [new Uart(), new Uart()]);
}
class Card {
  readonly console = embed(this, 'console', new Uart());
}

const error = (code: string, message = '') =>
  expect.objectContaining({ code, message: expect.stringContaining(message) });

test('two members of one type each know their own field', () => {
  const uart = new Uart();
  expect(containerOf(uart.rx, Uart, 'rx')).toBe(uart);
  expect(containerOf(uart.tx, Uart, 'tx')).toBe(uart);
  expect(ownerOf(uart.tx)).toEqual({ owner: uart, field: 'tx', index: undefined });
});

test('an owner is found by any of its base classes', () => {
  const board = new (class extends Board {})();
  expect(containerOf(board.console, Board, 'console')).toBe(board);
});

test('a wrong owner, a wrong field and a loose member each throw, or give undefined', () => {
  const { console: uart } = new Card();
  expect(() => containerOf(uart, Board, 'console')).toThrow(
    error('wrong-owner', 'Board.console, but it is at Card.console'),
  );
  expect(() => containerOf(uart.rx, Uart, 'tx')).toThrow(
    error('wrong-field', 'Uart.tx, but it is at Uart.rx'),
  );
  expect(() => containerOf(new Fifo(), Uart, 'rx')).toThrow(error('not-embedded', 'Fifo'));
  expect(() => containerOf(null as never, Uart, 'rx')).toThrow(error('not-embedded', 'null'));
  expect(tryContainerOf(uart, Board, 'console')).toBeUndefined();
  expect(tryContainerOf(uart.rx, Uart, 'tx')).toBeUndefined();
  expect(tryContainerOf(new Fifo(), Uart, 'rx')).toBeUndefined();
});

test('a member of an array knows its index, even after the array changes', () => {
  const board = new Board();
  const [first, second] = board.ports;
  expect(containerOf(second, Board, 'ports')).toBe(board);
  expect([indexOf(first), indexOf(second)]).toEqual([0, 1]);
  board.ports.shift();
  expect([ownerOf(first), indexOf(second)]).toEqual([undefined, 0]);
  board.ports.push(new Uart());
  expect(embed(board, 'ports').map(indexOf)).toEqual([0, 1]);
});

test('only a member of an array has an index', () => {
  expect(() => indexOf(new Uart().rx)).toThrow(error('wrong-field', 'Uart.rx is not an array'));
  expect(() => indexOf({})).toThrow(error('not-embedded'));
});

test('a dotted path climbs through nested members and arrays', () => {
  const board = new Board();
  expect(containerOf(board.console.rx, Board, 'console.rx')).toBe(board);
  expect(containerOf(board.ports[1].tx, Board, 'ports.tx')).toBe(board);
  expect(() => containerOf(board.console.rx, Board, 'ports.rx')).toThrow(
    error('wrong-field', 'at Board.console.rx'),
  );
  expect(tryContainerOf(new Uart().rx, Board, 'console.rx')).toBeUndefined();
});

test('a field whose name merely ends the same is another field', () => {
  class Pair {
    readonly x = embed(this, 'x', new Fifo());
    readonly rx = new Fifo();
  }
  expect(tryContainerOf(new Pair().x, Pair, 'rx')).toBeUndefined();
});

test('any object can be a member or an owner, and neither is changed', () => {
  const members = [Object.freeze({}), Object.create(null), () => {}, new Uint8Array(1)];
  const keys = members.map(Reflect.ownKeys);
  const owner = Object.freeze({ members: Object.freeze(members) });
  embed(owner, 'members');
  for (const member of members) expect(ownerOf(member)?.owner).toBe(owner);
  expect(members.map(Reflect.ownKeys)).toEqual(keys);
});

test('a member has one owner, and a refused array embeds none of its members', () => {
  const uart = new Uart();
  const thief = { fifos: [new Fifo(), uart.rx] };
  expect(() => embed(thief, 'fifos')).toThrow(error('already-embedded', 'already Uart.rx'));
  expect(() => embed(uart, 'tx', uart.rx)).toThrow(error('already-embedded'));
  thief.fifos[1] = thief.fifos[0];
  expect(() => embed(thief, 'fifos')).toThrow(error('already-embedded', 'Object.fifos[0]'));
  expect(ownerOf(thief.fifos[0])).toBeUndefined();
  expect(containerOf(uart.rx, Uart, 'rx')).toBe(uart);
});

test('a member that is replaced is loose, and free to join another owner', () => {
  const [from, to] = [new Board(), new Board()];
  const uart = from.console;
  from.console = new Uart();
  expect(ownerOf(uart)).toBeUndefined();
  to.console = embed(to, 'console', uart);
  expect(containerOf(uart, Board, 'console')).toBe(to);
});

test('a member cannot contain its owner', () => {
  const outer = { inner: { outer: {} } };
  embed(outer, 'inner').outer = outer;
  expect(() => embed(outer.inner, 'outer')).toThrow(error('embedding-cycle'));
});

test('embedding still ends when putting an old member back has closed a cycle', () => {
  const a = { b: {}, extra: {} };
  const b = (a.b = { a });
  embed(a, 'b');
  a.b = {};
  embed(b, 'a');
  a.b = b;
  embed(a, 'extra');
  expect(ownerOf(a.extra)?.owner).toBe(a);
});

test('only objects are embedded', () => {
  expect(() => embed({} as Uart, 'rx')).toThrow(error('not-an-object', 'Object.rx is undefined'));
  expect(() => embed(null as unknown as Uart, 'rx')).toThrow(error('not-an-object'));
});

test('embedding keeps neither owner nor member alive', async () => {
  const refs = ((board) => [new WeakRef(board), new WeakRef(board.console.rx)])(new Board());
  await new Promise((resolve) => setTimeout(resolve));
  setFlagsFromString('--expose-gc');
  runInNewContext('gc')();
  expect(refs.map((ref) => ref.deref())).toEqual([undefined, undefined]);
});
