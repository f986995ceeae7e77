import {
  loadSnapshot,
  NullChardev,
  NullNetdev,
  partsOf,
  saveSnapshot,
  type Device,
  type Machine,
} from '@qom/devices';
import { checkConformance, mount, type Action, type Random, type Rig } from '@qom/devices/testing';
import * as virtio from '@qom/virtio';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { words } from './test/support.js';

const {
  VirtioBlk,
  VirtioBlkPci,
  VirtioNet,
  VirtioNetPci,
  VirtioRng,
  VirtioRngPci,
  VirtioSerial,
  VirtioSerialPci,
} = virtio;
const { VirtioConsole, VirtioMmio, VirtioSerialPort } = virtio;

/** Draws from a seeded pool, whose prime length keeps the rounds from repeating. */
function randomFrom(seed: number): Random {
  const pool = fc.sample(fc.noBias(fc.integer({ min: 0, max: 2 ** 32 - 1 })), { seed, numRuns: 10_007 });
  let next = 0;
  return (limit) => Math.floor((pool[next++ % pool.length] / 2 ** 32) * limit);
}

const bytesOf = (random: Random): Uint8Array => Uint8Array.from({ length: random(80) }, () => random(256));

/** Makes the device's frames or input arrive. What it cannot take at once is dropped, since no snapshot holds it. */
const frames: Action = ({ machine }, random) => {
  const card = [...machine.devices].find((device) => device instanceof VirtioNet)!;
  return card.netdev!.frontend!.receive(bytesOf(random));
};

describe('the conformance check passes', () => {
  const steps = 90;
  test.each([
    [VirtioBlk, { latency: 1000 }],
    [VirtioRng, {}],
    [VirtioSerial, { maxPorts: 2 }],
    [VirtioConsole, {}],
    [VirtioSerialPort, {}],
    [VirtioMmio, {}],
  ])('%o', (type, options) => checkConformance(type as typeof Device, { options, steps }));

  test.each([VirtioNet, VirtioNetPci])('%o', (type) =>
    checkConformance(type, { options: () => ({ netdev: new NullNetdev() }), actions: [frames], steps }),
  );
});

/** Mostly sound rings in the first pages of RAM, with some of every field replaced by what a driver never would put. */
function scribble(machine: Machine, random: Random, size: number): void {
  const odd = (usual: number): number =>
    random(40) ? usual : [0, 1, 0xffff, 0xffff_ffff, 0xffff_fff0, 0x1000_1050, random(2 ** 32)][random(7)];
  const { memory } = machine;
  for (let i = 0; i < size; i++) {
    const flags = random(16) ? 1 + (i % 2) : random(8);
    const [address, length] =
      flags & 4
        ? [0x1000 + 16 * random(size), 16 * random(4)]
        : [0x4000 + 4 * random(16), (i % 2 ? [1, 64, 513, 0x8001] : [8, 16, 32, 528])[random(4)]];
    memory.writeBytes(
      0x1000 + 16 * i,
      words(odd(address), odd(0), odd(length), odd(flags | ((i + 1) << 16))),
    );
    memory.write(0x2004 + 2 * i, 2, odd(random(size) & (random(4) ? ~1 : ~0)));
  }
  memory.writeBytes(0x4000, words(...Array.from({ length: 24 }, () => odd(random(2) * random(14)))));
  memory.write(0x2002, 2, odd(memory.read(0x2002, 2) + random(3)));
}

type Write = readonly [offset: number, width: 1 | 2 | 4, value: number];

/** How a driver sets a queue up and notifies it, for each transport. */
const DIALECTS = {
  legacy: (queue: number, size: number, features: number): Write[][] => [
    [
      [0x70, 4, 0],
      [0x20, 4, features],
      [0x28, 4, 0x1000],
      [0x30, 4, queue],
      [0x38, 4, size],
      [0x40, 4, 1],
      [0x70, 4, 7],
    ],
    [[0x50, 4, queue]],
  ],
  modern: (queue: number, size: number, features: number): Write[][] => [
    [
      [0x70, 4, 0],
      [0x20, 4, features],
      [0x30, 4, queue],
      [0x38, 4, size],
      [0x80, 4, 0x1000],
      [0x90, 4, 0x2000],
      [0xa0, 4, 0x3000],
      [0x44, 4, 1],
      [0x70, 4, 15],
    ],
    [[0x50, 4, queue]],
  ],
  pci: (queue: number, size: number, features: number): Write[][] => [
    [
      [0x14, 1, 0],
      [0xc, 4, features],
      [0x16, 2, queue],
      [0x18, 2, size],
      [0x20, 4, 0x1000],
      [0x28, 4, 0x2000],
      [0x30, 4, 0x3000],
      [0x1c, 2, 1],
      [0x14, 1, 15],
    ],
    [[0x3000 + 4 * queue, 2, queue]],
  ],
};

describe.each(['legacy', 'modern', 'pci'] as const)(
  'random rings, descriptors and register writes on %s',
  (dialect) => {
    test.each([
      [VirtioBlk, VirtioBlkPci, 1],
      [VirtioRng, VirtioRngPci, 1],
      [VirtioNet, VirtioNetPci, 3],
      [VirtioSerial, VirtioSerialPci, 6],
    ])('never make %o throw, or leave state that cannot be saved', (plain, overPci, queues) => {
      const [netdev, chardev] = [new NullNetdev(), new NullChardev()];
      const rig: Rig = mount((dialect === 'pci' ? overPci : plain) as typeof Device, (machine) => {
        if (dialect !== 'pci') {
          machine.plug(new VirtioMmio({ address: 0x1000_1000, isLegacy: dialect === 'legacy' }));
          machine.memory.map(0, machine.ram);
        }
        return plain === VirtioNet ? { netdev } : {};
      });
      const { machine } = rig;
      if (plain === VirtioSerial) machine.plug(new VirtioConsole({ chardev }));
      const device = [...machine.devices].find((each) => each instanceof virtio.VirtioDevice)!;
      const [region] = partsOf(device.bus.parent as Device).regions;
      const write = ([offset, width, value]: Write): void => rig.write(offset, width, value, region);
      const random = randomFrom(queues);
      const outcomes = { served: 0, broken: 0 };
      for (let round = 0; round < 200; round++) {
        const [queue, size] = [random(queues), [1, 3, 8, 16][random(4)]];
        const [setUp, [notify]] = DIALECTS[dialect](queue, size, random(2 ** 32));
        machine.memory.fill(0x1000, 0x3000, 0);
        setUp.forEach(write);
        for (let step = 0; step < 4; step++) {
          scribble(machine, random, size);
          if (dialect === 'legacy')
            machine.memory.writeBytes(0x1000 + 16 * size, machine.ram.subarray(0x2000, 4 + 2 * size).slice());
          const page = dialect === 'pci' ? 0x1000 * random(4) : 0x100 * random(2);
          if (random(4) === 0)
            write([
              page + 4 * random(dialect === 'pci' ? 16 : 64),
              ([1, 2, 4, 4] as const)[random(4)],
              random(2 ** random(33)),
            ]);
          if (plain === VirtioNet) netdev.feed(bytesOf(random));
          chardev.feed(bytesOf(random));
          write(notify);
          machine.clock.advance(random(2_000_000));
        }
        outcomes.served += device.virtio.rings[queue].nextUsed;
        outcomes.broken += Number(device.virtio.broken);
        if (round % 20 === 0) loadSnapshot(machine, saveSnapshot(machine));
      }
      // Both outcomes are common, or else the rings would be testing little.
      expect(Math.min(outcomes.served, outcomes.broken)).toBeGreaterThan(10);
    });
  },
);
