import type { Device, Machine, TestBench } from '@qom/devices';
import { Driver, type Part } from '../driver/driver.js';
import type { VirtioBus } from '../facilities/bus.js';
import { Status } from '../facilities/state.js';
import { VirtioMmio } from '../transports/mmio.js';

/** The test kit's 64 KiB of RAM hold the first few queues, and then a place for each request in them. */
const QUEUES = 8;
const QUEUE_SIZE = 4;
const RINGS = 0x1000;
const BUFFERS = 0x2000;
const PLACE = 0x600;
const SLOT_ADDRESS = 0x1000_1000;

type Random = (limit: number) => number;

/** Plugs in a slot for a test. */
export function provideSlot(machine: Machine, isLegacy = false): void {
  machine.plug(new VirtioMmio({ address: SLOT_ADDRESS, irqNumber: 1, isLegacy }), { id: 'slot' });
  if (machine.ram.mappings.length === 0) machine.memory.map(0, machine.ram);
}

/** Headers are mostly small numbers, so these bytes are too. */
function randomParts(random: Random): Part[] {
  const oneOf = (...lengths: number[]): number => lengths[random(lengths.length)];
  const byte = (_: unknown, i: number): number => (random(i % 4 ? 16 : 2) ? 0 : random(oneOf(2, 16, 256)));
  const readable = Array.from({ length: random(3) }, () =>
    Uint8Array.from({ length: oneOf(2, 4, 8, 16, 16, 1 + random(100)) }, byte),
  );
  const writable = Array.from({ length: random(3) }, () => oneOf(1, 1, 512, 1 + random(100)));
  return readable.length + writable.length > 0 ? [...readable, ...writable] : [1];
}

/** Takes a driver's step: sets the device up, or makes a request. Its result is all that the driver then sees. */
export function exercise(device: Device, random: Random): string {
  const driver = new Driver(device, RINGS, QUEUE_SIZE);
  const { port, memory } = driver;
  const count = Math.min((device.bus as VirtioBus)._facilities!.queues.length, QUEUES);
  const isWorking = (port.readStatus() & (Status.driverOk | Status.needsReset)) === Status.driverOk;
  if (!isWorking || random(16) === 0) driver.start(count, () => random(4) > 0);
  if (count === 0) return String(port.readStatus());
  const queue = random(count);
  const { offered, used } = driver.counts(queue);
  const head = offered % QUEUE_SIZE;
  const buffers = BUFFERS + queue * QUEUE_SIZE * PLACE;
  if (offered - used < QUEUE_SIZE) driver.offer(queue, head, randomParts(random), buffers + head * PLACE);
  port.notify(queue);
  const seen = new Uint8Array(QUEUE_SIZE * PLACE);
  memory.readBytes(buffers, seen);
  const sum = seen.reduce((sum, byte) => (Math.imul(sum, 31) + byte) >>> 0, 0);
  const last = driver.used(queue, used);
  const interrupts = random(2) && port.acknowledge();
  return JSON.stringify({ status: port.readStatus(), interrupts, ...driver.counts(queue), ...last, sum });
}

export const bench: TestBench = {
  hooks: ['offers', 'shapeOf'],
  provide: (machine) => provideSlot(machine),
  exercise,
};
