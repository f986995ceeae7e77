import type { TestBench } from '@qom/devices';
import type { PciDevice } from './device.js';
import { BAR0, COMMAND, Command, CONFIG_SIZE, HEADER_SIZE } from './header.js';
import { PciHost } from './host/host.js';

const FIRST_PORT = 0x1000;
const FIRST_ADDRESS = 0x4000_0000;
/** Below all that a test maps itself. */
const UNDERNEATH = -(2 ** 30);

/** Does what firmware would: places the BARs one after another, and turns decoding and mastering on. */
function start(device: PciDevice): void {
  const next = { io: FIRST_PORT, memory: FIRST_ADDRESS, memory64: 2 ** 32 };
  device.configWrite(COMMAND, 2, 0);
  for (const { type, offset, bytes, size } of device._bars) {
    const address = Math.ceil(next[type] / size) * size;
    next[type] = address + size;
    for (let at = 0; at < bytes; at += 4) device.configWrite(offset + at, 4, (address / 256 ** at) >>> 0);
  }
  device.configWrite(COMMAND, 2, Command.io | Command.memory | Command.master);
}

export const bench: TestBench<PciDevice> = {
  hooks: ['describePci'],
  provide(machine) {
    const { pci } = machine.plug(new PciHost(), { id: 'host' });
    machine.memory.map(0, machine.ram, { priority: UNDERNEATH });
    machine.memory.map(0, pci.memory, { priority: UNDERNEATH - 1 });
    machine.ports.map(0, pci.io, { priority: UNDERNEATH });
  },
  start,
  exercise(device, random) {
    if (random(4) === 0) return start(device);
    const width = ([1, 2, 4, 4] as const)[random(4)];
    const offsets = [COMMAND, BAR0 + 4 * random(6), HEADER_SIZE + 2 * random(8), random(CONFIG_SIZE + 4)];
    const offset = offsets[random(offsets.length)];
    device.configWrite(offset, width, [0, 0xffff_ffff, FIRST_ADDRESS, random(2 ** 32)][random(4)]);
    return device.configRead(offset, width);
  },
};
