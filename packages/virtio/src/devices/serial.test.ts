import { Chardev, MS, RingbufChardev } from '@qom/devices';
import { VirtioConsole, VirtioSerial, VirtioSerialPort } from '@qom/virtio';
import { mountVirtio, type VirtioRig } from '@qom/virtio/testing';
import { defineObject } from '@qom/properties';
import { describe, expect, test } from 'vitest';
import { logOf, text, TRANSPORTS, words } from '../test/support.js';

const tell = (rig: VirtioRig, port: number, event: number) =>
  rig.request('controlTransmit', words(port, event | (1 << 16)));

function hear(rig: VirtioRig, count: number): string[] {
  return Array.from({ length: count }, () => rig.request('controlReceive', 64)).map(
    (bytes) => `${bytes[0]}:${bytes[4]}${text(bytes.subarray(8))}`,
  );
}

describe('a console', () => {
  test.each(TRANSPORTS)('works on %s for a driver that knows of one port', (transport) => {
    const rig = mountVirtio(VirtioSerial, {}, { transport, features: [] });
    const chardev = new RingbufChardev();
    rig.machine.plug(new VirtioConsole({ chardev }));
    rig.request('transmit', 'Hello', ', host');
    rig.writeConfig(8, 4, 0x21);
    chardev.feed('Hello, guest');
    expect([8, 8].map((room) => text(rig.request('receive', room)))).toEqual(['Hello, g', 'uest']);
    expect([chardev.readText(), logOf(rig)]).toEqual(['Hello, host!', []]);
  });

  test('loses nothing while its character device refuses output, and pauses in a long one', () => {
    class Narrow extends defineObject(Chardev, { name: 'narrow', description: 'Narrow' }) {
      room = 3;
      protected send(): boolean {
        return this.room > 0 && this.room-- > 0;
      }
      widen(): void {
        this.room = Infinity;
        this.resumeOutput();
      }
    }
    const rig = mountVirtio(VirtioSerial);
    const [chardev, seen] = [new Narrow(), [] as number[]];
    chardev.watch((byte) => seen.push(byte));
    rig.machine.plug(new VirtioConsole({ chardev }));
    const data = Uint8Array.from({ length: 100_000 }, (_, i) => i % 251);
    const request = rig.submit('transmit', data);
    expect(seen.length).toBe(3);
    chardev.widen();
    expect(request.reply).toBeUndefined();
    rig.clock.advance(MS);
    expect([Buffer.compare(Buffer.from(seen), data), request.reply]).toEqual([0, new Uint8Array(0)]);
  });
});

describe('several ports', () => {
  test('are announced, named, opened and removed through the control queues', () => {
    const rig = mountVirtio(VirtioSerial, { maxPorts: 2 });
    const chardev = new RingbufChardev();
    rig.machine.plug(new VirtioConsole());
    tell(rig, 0, 0);
    const port = rig.machine.plug(new VirtioSerialPort({ chardev, portName: 'agent' }));
    for (const number of [0, 1]) tell(rig, number, 3);
    expect(hear(rig, 6)).toEqual(['0:1', '1:1', '0:4', '0:6', '1:7agent\0', '1:6']);

    const buffer = rig.submit(4, 8);
    chardev.feed('early');
    expect(buffer.reply).toBeUndefined();
    tell(rig, 1, 6);
    rig.request(5, 'out');
    expect([text(buffer.reply), chardev.readText()]).toEqual(['early', 'out']);
    rig.machine.unplug(port);
    expect([hear(rig, 1), logOf(rig)]).toEqual([['1:2'], []]);
  });

  test.each([
    [{ number: 0 }, 'Port 0 is kept for a virtconsole'],
    [{ number: 1 }, 'Port 1 is taken'],
    [{ number: 31 }, "'max_ports' is 31"],
    [{ portName: 'first' }, "The name 'first' is taken"],
  ])('refuse %j', (options, message) => {
    const { machine } = mountVirtio(VirtioSerial);
    machine.plug(new VirtioSerialPort({ portName: 'first' }));
    expect(() => machine.plug(new VirtioSerialPort(options))).toThrow(message);
  });
});
