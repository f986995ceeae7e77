import { defineDevice, t, TEST_BENCH, type TestBench } from '@qom/devices';
import { QomObject } from '@qom/kernel';
import { defineObject, setProperties } from '@qom/properties';
import { VirtioDevice } from '../device/device.js';
import type { Virtqueue } from '../queue/virtqueue.js';
import { overPci } from '../device/over-pci.js';

/** The most that one request is given, which is also the most that Web Crypto gives at a time. */
const MAX_REPLY = 65_536;

/** The host's own secure random numbers. A subclass may take them from elsewhere. */
export class RngBackend extends defineObject(QomObject, {
  name: 'rng-builtin',
  description: "The host's own secure random numbers",
  userCreatable: true,
  linkedById: true,
}) {
  /** Fills an array of at most 64 KiB. */
  fill(bytes: Uint8Array): void {
    fillSecurely(bytes);
  }
}

function fillSecurely(bytes: Uint8Array): void {
  crypto.getRandomValues(bytes as Uint8Array<ArrayBuffer>);
}

/** A multiply-and-shift hash of 32 bits. */
function mix(bits: number): number {
  bits = Math.imul(bits ^ (bits >>> 16), 0x21f0aaad);
  bits = Math.imul(bits ^ (bits >>> 15), 0x735a2d97);
  return bits ^ (bits >>> 15);
}

/** A source of entropy (virtio 1.2, section 5.4). With a seed, it gives the same bytes in every run. */
export class VirtioRng extends defineDevice(VirtioDevice, {
  name: 'virtio-rng-device',
  description: 'A virtio source of entropy',
  virtioId: 4,
  virtqueues: { requests: { size: 8 } },
  properties: {
    rng: {
      type: t.link(RngBackend),
      description: "Where its bytes come from; by default, the host's own source",
    },
    seed: {
      type: t.optional(t.uint64),
      description: 'Makes its bytes follow from this number alone, so that they repeat and are no secret',
    },
  },
  state: { drawn: { type: t.size, survives: 'warm', description: 'How many seeded bytes it has given' } },
}) {
  /** In a test it is seeded, unless it is given a source. */
  static override readonly [TEST_BENCH]: TestBench<VirtioRng> = {
    ...VirtioDevice[TEST_BENCH],
    complete: (device) => void (device.rng ?? setProperties(device, { seed: device.seed ?? 0n })),
  };

  /** Fills each request. */
  onRequests(queue: Virtqueue): void {
    for (const request of queue) {
      const bytes = new Uint8Array(Math.min(request.writable, MAX_REPLY));
      if (this.seed !== undefined) this.#fillFromSeed(bytes, this.seed);
      else if (this.rng) this.rng.fill(bytes);
      else fillSecurely(bytes);
      request.write(bytes);
      request.finish();
    }
  }

  /** Each byte follows from the seed and its place in the stream, however the driver cuts that up. */
  #fillFromSeed(bytes: Uint8Array, seed: bigint): void {
    const [low, high] = [seed, seed >> 32n].map((half) => mix(Number(half & 0xffff_ffffn) + 0x9e3779b9));
    for (let i = 0, place = this.drawn; i < bytes.length; i++, place++)
      bytes[i] = mix(mix(place ^ low) + (high ^ (place / 2 ** 32)));
    this.drawn += bytes.length;
  }
}

/** {@link VirtioRng} over PCI. */
export class VirtioRngPci extends overPci(VirtioRng) {}
