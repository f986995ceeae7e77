import { containerOf, embed, List, ListNode, tryContainerOf } from '@qom/embed';
import { expectTypeOf, test } from 'vitest';

class Fifo {
  depth = 16;
}
class Uart {
  readonly fifo = embed(this, 'fifo', new Fifo());
  board(): Board {
    return containerOf(this, Board, 'console');
  }
}
class Board {
  readonly console = embed(this, 'console', new Uart());
  readonly ports = embed(this, 'ports', [new Uart(), new Uart()]);
  spare?: Uart;
  name = 'board';
  readonly late: Fifo;
  constructor() {
    this.late = new Fifo();
    embed(this, 'late');
  }
}
const board = new Board();
const uart = board.console;

test('the owner comes back with its type', () => {
  expectTypeOf(containerOf(uart, Board, 'console')).toEqualTypeOf<Board>();
  expectTypeOf(containerOf(uart, Board, 'ports')).toEqualTypeOf<Board>();
  expectTypeOf(containerOf(uart, Board, 'spare')).toEqualTypeOf<Board>();
  expectTypeOf(containerOf(uart.fifo, Board, 'ports.fifo')).toEqualTypeOf<Board>();
  expectTypeOf(tryContainerOf(uart, Board, 'console')).toEqualTypeOf<Board | undefined>();
});

test('a field that does not hold such a member does not compile', () => {
  // @ts-expect-error There is no such field.
  containerOf(uart, Board, 'consul');
  // @ts-expect-error The field holds no object.
  containerOf(uart, Board, 'name');
  // @ts-expect-error The field holds another type of member.
  containerOf(uart, Board, 'late');
  // @ts-expect-error The path ends at another type of member.
  tryContainerOf(uart, Board, 'console.fifo');
  // @ts-expect-error The path goes astray after its first field.
  containerOf(uart.fifo, Board, 'console.lifo');
});

test('embed keeps the type of the member and checks the field', () => {
  expectTypeOf(board.ports).toEqualTypeOf<Uart[]>();
  expectTypeOf(embed(board, 'console')).toEqualTypeOf<Uart>();
  // @ts-expect-error The field holds no object.
  embed(board, 'name');
  // @ts-expect-error There is no such field.
  embed(board, 'consul', new Uart());
});

test('a list takes only nodes of its own item type', () => {
  expectTypeOf([...new List<Uart>()]).toEqualTypeOf<Uart[]>();
  // @ts-expect-error A Fifo is not a Uart.
  new List<Uart>().push(new ListNode(new Fifo()));
});
