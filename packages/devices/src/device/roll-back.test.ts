import { defineDevice, Device, InputLine, MS, t } from '@qom/devices';
import { describe, expect, test } from 'vitest';
import { isaMachine } from '../test/fixtures.js';

class Ticker extends defineDevice(Device, {
  name: 'ticker',
  description: 'Raises its line a while after each reset',
  outputs: { out: 'High once the time is up' },
  timers: ['tick'],
}) {
  onTick(): void {
    this.out.raise();
  }

  override resetExit(): void {
    this.tick.startIn(MS);
  }
}

class Card extends defineDevice(Device, {
  name: 'card',
  description: 'Holds a ticker, and runs a given step as it is realized',
  properties: { ticker: { type: t.child(Ticker), description: 'Its part' } },
  outputs: { ready: 'High once it has begun to work' },
}) {
  step = (): void => {};

  protected override onRealize(): void {
    this.step();
  }
}

function refuse(): never {
  throw new Error('refused');
}

function bench() {
  const { machine, clock } = isaMachine();
  return { machine, clock, card: machine.addChild('card', new Card()), input: new InputLine('input') };
}

describe('a realize that fails', () => {
  test('keeps the wires that its parts had before, so that it can be tried again', () => {
    const { card, clock, input } = bench();
    card.ticker.out.connect(input);
    card.step = () => (card.ticker.out.connect(new InputLine('made-meanwhile')), refuse());
    expect(() => card.realize()).toThrow('refused');
    expect(card.ticker.out.targets).toEqual([input]);

    card.step = () => {};
    card.realize();
    clock.advance(MS);
    expect(input.level).toBe(true);
  });

  test('leaves no line high', () => {
    const { card, input } = bench();
    card.ready.connect(input);
    card.step = () => (card.ready.raise(), refuse());
    expect(() => card.realize()).toThrow('refused');
    expect([card.ready.level, input.level]).toEqual([false, false]);
  });

  test('still resets a device that was plugged elsewhere meanwhile', () => {
    const { machine, card, clock } = bench();
    const other = new Ticker();
    card.step = () => (machine.plug(other), refuse());
    expect(() => card.realize()).toThrow('refused');
    clock.advance(MS);
    expect(other.out.level).toBe(true);
  });
});

test('a device that is removed while it is being realized leaves nothing in the machine', () => {
  const { machine, card, clock } = bench();
  const others = [...machine.devices];
  card.step = () => machine.removeChild('card');
  expect(() => card.realize()).toThrow(expect.objectContaining({ code: 'not-realized' }));
  expect([card.realized, [...machine.devices], clock.pendingTimers]).toEqual([false, others, 0]);
});
