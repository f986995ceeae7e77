import { Netdev, NullNetdev } from '@qom/devices';
import { defineObject, setProperty } from '@qom/properties';
import { VirtioMmio, VirtioNet } from '@qom/virtio';
import { mountVirtio, type VirtioRigOptions } from '@qom/virtio/testing';
import { describe, expect, test } from 'vitest';
import { logOf, TRANSPORTS, words } from '../test/support.js';

const OWN = [0x52, 0x54, 0, 0x12, 0x34, 0x56];
const OTHER = [2, 0, 0, 0, 0, 1];
const GROUP = [1, 0, 0x5e, 0, 0, 1];
const ALL = Array<number>(6).fill(0xff);

const frameTo = (address: number[], ...rest: number[]): Uint8Array =>
  Uint8Array.of(...address, ...OTHER, ...rest, 8, 0, 42);

function start(options?: VirtioRigOptions, netdev: Netdev = new NullNetdev()) {
  const rig = mountVirtio(VirtioNet, { netdev }, options);
  const sent: Uint8Array[] = [];
  netdev.watch((frame) => sent.push(frame));
  const command = (...bytes: number[]): number => rig.request('control', Uint8Array.from(bytes), 1)[0];
  return { rig, netdev, sent, command };
}

describe('a network card', () => {
  test.each(TRANSPORTS)(
    'sends and receives on %s, with the header that its features call for',
    (transport) => {
      const { rig, netdev, sent } = start({ transport, features: [] });
      const [frame, length] = [frameTo(OWN), transport === 'mmio-legacy' ? 10 : 12];
      rig.request('transmit', new Uint8Array(length), frame);
      netdev.feed(frame);
      expect([sent, netdev.pendingInput]).toEqual([[frame], 1]);
      expect(rig.request('receive', 100).subarray(length)).toEqual(frame);
      expect(OWN.map((_, i) => rig.readConfig(i))).toEqual(OWN);
    },
  );

  test('spreads a frame over several buffers, once there are enough', () => {
    const { rig, netdev } = start();
    const frame = Uint8Array.from({ length: 50 }, (_, i) => i);
    netdev.feed(frame);
    const buffers = [rig.submit('receive', 30), rig.submit('receive', 30)];
    expect(buffers[0].reply).toBeUndefined();
    buffers.push(rig.submit('receive', 30));
    expect(buffers.flatMap(({ reply }) => [...reply!]).slice(10)).toEqual([3, 0, ...frame]);
  });

  test('logs a frame that does not fit, and keeps the buffer for the next', () => {
    const { rig, netdev } = start({ features: [] });
    const buffer = rig.submit('receive', 30);
    for (const length of [19, 18]) netdev.feed(new Uint8Array(length));
    expect([buffer.reply!.length, logOf(rig)]).toEqual([30, [expect.stringContaining('19 bytes is lost')]]);
  });

  test('sends no frame that is longer than a network takes', () => {
    const { rig, sent } = start();
    rig.request('transmit', new Uint8Array(100_000));
    expect([sent, logOf(rig)]).toEqual([[], [expect.stringContaining('too long')]]);
  });

  test('keeps frames in order while the network is busy', () => {
    class Busy extends defineObject(Netdev, { name: 'busy', description: 'Busy' }) {
      isFree = false;
      protected send(): void {}
      protected override canSend = (): boolean => this.isFree;
      free(): void {
        this.isFree = true;
        this.resumeOutput();
      }
    }
    const busy = new Busy();
    const { rig, sent } = start({}, busy);
    const requests = [1, 2].map((byte) => rig.submit('transmit', new Uint8Array(12), Uint8Array.of(byte)));
    expect(requests[0].reply).toBeUndefined();
    busy.free();
    expect([sent.map(([byte]) => byte), requests[1].reply]).toEqual([[1, 2], new Uint8Array(0)]);
  });

  test("filters by the driver's modes, addresses and VLANs", () => {
    const { rig, netdev, command } = start();
    let buffer = rig.submit('receive', 100);
    const passes = (frame: Uint8Array): number => {
      netdev.feed(frame);
      return buffer.reply ? ((buffer = rig.submit('receive', 100)), 1) : 0;
    };
    const frames = [...[OWN, OTHER, GROUP, ALL].map((to) => frameTo(to)), frameTo(ALL, 0x81, 0, 0x20, 5)];
    const after = (...bytes: number[]): string => `${command(...bytes)}: ${frames.map(passes).join('')}`;
    expect(after(0, 0, 1)).toBe('0: 11111');
    expect(after(0, 0, 0)).toBe('0: 10010');
    expect(after(2, 0, 5, 0)).toBe('0: 10011');
    expect(after(1, 0, ...words(0, 1), ...GROUP)).toBe('0: 10111');
    expect(after(1, 0, ...words(2 ** 32 - 1, 0))).toBe('1: 10111');
    expect(after(1, 1, ...OTHER)).toBe('0: 01111');
    expect(after(0, 5, 1)).toBe('0: 01100');
  });

  test('tells the driver when its cable is pulled, and then carries nothing', () => {
    const { rig, netdev, sent } = start();
    setProperty(rig.device, 'link-up', false);
    expect([rig.acknowledge(), rig.readConfig(6, 2)]).toEqual([3, 0]);
    rig.request('transmit', new Uint8Array(20));
    const buffer = rig.submit('receive', 100);
    netdev.feed(frameTo(OWN));
    expect([sent, buffer.reply]).toEqual([[], undefined]);
  });

  test('takes the next free address, and refuses one that is malformed', () => {
    const { machine } = start().rig;
    machine.plug(new VirtioMmio({ address: 0x2000_0000 }));
    expect(() => machine.plug(new VirtioNet({ mac: '52:54' }))).toThrow(
      "must be like 52:54:00:12:34:56, not '52:54'",
    );
    expect(machine.plug(new VirtioNet()).mac).toBe('52:54:00:12:34:57');
  });
});
