import { capturePackets, EmptyMachine, HubPort, NullNetdev, US, type Netdev } from '@qom/devices';
import { expect, test } from 'vitest';

/** Connects a frontend, and gives the first byte of each frame that it has received. */
function listen(netdev: Netdev, isReady = () => true): number[] {
  const received: number[] = [];
  netdev.connect({ receive: (frame) => isReady() && received.push(frame[0]) > 0 });
  return received;
}

test('frames wait in order for a busy device, as copies, and the host is asked to pause', () => {
  const netdev = new NullNetdev();
  let isReady = false;
  const received = listen(netdev, () => isReady);
  const frame = new Uint8Array(1);
  const answers = Array.from({ length: 9000 }, (_, i) => netdev.feed(frame.fill(i)));
  expect([answers.indexOf(false), netdev.pendingInput]).toEqual([255, 8192]);
  isReady = true;
  netdev.pump();
  expect([received.slice(0, 3), received.length, netdev.feed(frame)]).toEqual([[0, 1, 2], 8192, true]);
});

test('long frames that nothing takes fill only so much memory', () => {
  const netdev = new NullNetdev();
  for (let i = 0; i < 600; i++) netdev.feed(new Uint8Array(65_536));
  expect(netdev.pendingInput).toBe(512);
});

test('what is no frame is refused', () => {
  for (const frame of ['text', new Uint8Array(69_633)])
    expect(() => new NullNetdev().feed(frame as never)).toThrow(
      'A frame is a Uint8Array of at most 69632 bytes',
    );
});

test('a hub repeats a frame on its other ports, one of which may lead to another back end', () => {
  const machine = new EmptyMachine();
  const outside = new NullNetdev();
  const ports = [0, 0, 1].map((hubid, i) => machine.addObject(`p${i}`, new HubPort({ hubid })));
  machine.addObject('uplink', new HubPort({ hubid: 0, netdev: outside }));
  const received = [...ports.map((port) => listen(port)), [] as number[]];
  outside.watch((frame) => received[3].push(frame[0]));
  ports[0].put(Uint8Array.of(1));
  outside.feed(Uint8Array.of(2));
  expect(received).toEqual([[2], [1, 2], [], [1]]);
  expect(() => new HubPort({ hubid: 2, netdev: ports[2] })).toThrow("is a hub's port too");
});

test('a capture dates each frame by the virtual clock, and cuts it to its limit', () => {
  const { clock } = new EmptyMachine();
  const netdev = new NullNetdev();
  const records: number[][] = [];
  const stop = capturePackets(netdev, clock, (bytes) => records.push([...new Uint32Array(bytes.buffer)]), {
    maxlen: 4,
  });
  clock.advance(1_000_007 * US);
  netdev.put(Uint8Array.of(1, 0, 0, 0, 9));
  netdev.feed(Uint8Array.of(2, 0, 0, 0));
  stop();
  netdev.put(new Uint8Array(4));
  expect(records).toEqual([
    [0xa1b2_c3d4, 0x4_0002, 0, 0, 4, 1],
    [946_684_801, 7, 4, 5, 1],
    [946_684_801, 7, 4, 4, 2],
  ]);
});
