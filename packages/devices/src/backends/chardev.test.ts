import { Chardev, NullChardev, RingbufChardev } from '@qom/devices';
import { defineObject } from '@qom/properties';
import { expect, test } from 'vitest';

class Pipe extends defineObject(Chardev, { name: 'pipe', description: 'Has room for so many bytes' }) {
  room = 0;
  drained = 0;
  send() {
    return this.room > 0 && this.room-- > 0;
  }
  open(room) {
    this.room = room;
    this.resumeOutput();
  }
  onInputDrained() {
    this.drained++;
  }
}

test('input waits, in order, until the frontend can take it', () => {
  const pipe = new Pipe();
  const got = [];
  let room = 1;
  pipe.connect({ canReceive: () => got.length < room, receive: (byte) => got.push(byte) });
  expect([pipe.feed('é'), pipe.feed(new Uint8Array(70_000).fill(7)), pipe.drained]).toEqual([true, false, 0]);
  room = Infinity;
  pipe.pump();
  expect([got.slice(0, 3), got.length, pipe.drained, pipe.feed('a')]).toEqual([
    [0xc3, 0xa9, 7],
    70_002,
    1,
    true,
  ]);
});

test('output that is refused is offered again when there is room', () => {
  const pipe = new Pipe();
  const sent = [];
  pipe.watch((byte) => sent.push(byte));
  pipe.connect({ onWritable: () => pipe.put(2) });
  expect(pipe.put(1)).toBe(false);
  pipe.open(1);
  expect(sent).toEqual([2]);
});

test('a chardev has one frontend at a time', () => {
  const chardev = new NullChardev();
  const disconnect = chardev.connect({ toString: () => 'the first' });
  expect(() => chardev.connect({})).toThrow('in use by the first');
  disconnect();
  expect(chardev.connected).toBe(false);
});

test('a ring buffer keeps the newest bytes', () => {
  const ring = new RingbufChardev({ size: 4 });
  for (const byte of new TextEncoder().encode('abcdef')) ring.put(byte);
  expect([[...ring.read(1)], ring.readText(), ring.length]).toEqual([[0x63], 'def', 0]);
  expect(() => new RingbufChardev({ size: 3 })).toThrow(/power of two/);
});

test('only a lossless chardev takes input back, and it delivers that first', () => {
  expect(new NullChardev().takeBack(1)).toBe(false);
  const chardev = new NullChardev({ lossless: true });
  const sent = Array.from({ length: 200 }, (_, i) => i);
  chardev.feed(Uint8Array.from(sent.slice(150)));
  for (const byte of sent.slice(0, 150).reverse()) expect(chardev.takeBack(byte)).toBe(true);
  const got = [];
  chardev.connect({ receive: (byte) => got.push(byte) });
  chardev.pump();
  expect(got).toEqual(sent);
});
