import { defineDevice, t } from '@qom/devices';
import { mount } from '@qom/devices/testing';
import { VirtioDevice, type VirtioMmio, type Virtqueue } from '@qom/virtio';

export const TRANSPORTS = ['mmio', 'mmio-legacy', 'pci'] as const;
export const NEEDS_RESET = 0x40;

export const text = (bytes: Uint8Array | undefined): string | undefined =>
  bytes && new TextDecoder().decode(bytes);
export const logOf = ({ machine }: { machine: { log: readonly { message: string }[] } }): string[] =>
  machine.log.map(({ message }) => message);

/** Little-endian words as bytes. */
export const words = (...values: number[]): Uint8Array => new Uint8Array(Uint32Array.from(values).buffer);

/** Shouts what it is told: at once in one queue, and a millisecond later in the other. */
export class Shouter extends defineDevice(VirtioDevice, {
  name: 'shouter-device',
  description: 'Shouts',
  virtioId: 42,
  features: { excited: 0, wide: 50 },
  virtqueues: { now: { size: 8 }, later: { size: 8 } },
  properties: { mark: { type: t.string, default: '!', description: 'What it ends with when excited' } },
  registers: { served: { region: 'config', offset: 0, size: 4 } },
  timers: ['tick'],
  regions: { config: { size: 4 } },
}) {
  onNow(queue: Virtqueue): void {
    for (const request of queue) {
      const reply = text(request.read(64))!.toUpperCase() + (this.accepted('excited') ? this.mark : '');
      request.write(new TextEncoder().encode(reply));
      request.finish();
      this.served.value++;
    }
  }

  onLater(queue: Virtqueue): void {
    if ([...queue].length > 0) this.tick.startIn(1_000_000);
  }

  onTick(): void {
    for (const request of this.virtqueue('later').pending.reverse()) {
      request.write(request.read(64));
      request.finish();
    }
    this.configChanged();
  }
}

export const RING = { descriptors: 0x1000, available: 0x2000, used: 0x3000, size: 8 };
export type Descriptor = readonly [address: number, length: number, flags?: number, next?: number];

/** A shouter whose first queue is set up by hand, so that a test can put anything at all in it. */
export function rawQueue(features = 0) {
  const { device, machine } = mount(Shouter);
  const { memory } = machine;
  const slot = device.bus.parent as VirtioMmio;
  // prettier-ignore
  const setUp = [[0x20, features], [0x24, 1], [0x20, 1], [0x38, RING.size], [0x80, RING.descriptors],
    [0x90, RING.available], [0xa0, RING.used], [0x44, 1], [0x70, 15]];
  for (const [offset, value] of setUp) slot.write(offset, 4, value);
  const describe = (table: number, descriptors: readonly Descriptor[]): void =>
    descriptors.forEach(([address, length, flags = 0, next = 0], i) =>
      memory.writeBytes(table + 16 * i, words(address, address / 2 ** 32, length, flags | (next << 16))),
    );
  const offer = (head = 0, count = 1): void => {
    const index = memory.read(RING.available + 2, 2);
    memory.write(RING.available + 4 + 2 * (index % RING.size), 2, head);
    memory.write(RING.available + 2, 2, index + count);
    slot.write(0x50, 4, 0);
  };
  return { device, machine, memory, slot, describe, offer, used: () => memory.read(RING.used + 2, 2) };
}
