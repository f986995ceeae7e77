import { trace } from '@qom/devices';
import { AddressSpace } from '@qom/ioport';
import { IsaSerial } from '@qom/devices/chips';
import {
  consume,
  FOR_INDIRECT_CALLS,
  liveBytes,
  race,
  rewritten,
  sixteen,
  timed,
  type Case,
} from '../measure.js';
import { v86, type PortTable, type V86Cpu } from '../peers/v86.js';
import { FIRST_PORT, trivialClasses, trivialMachine } from './devices.js';

const COUNT = 2e6;
const LINE_STATUS = 0x3fd;

// The ports come from an array, as they would from a guest, so that the compiler cannot know them.
const ALL_PORTS = Int32Array.from(sixteen((i) => FIRST_PORT + 16 * i));
const STATUS_ONLY = Int32Array.from(sixteen(() => LINE_STATUS));

function readOurs(space: AddressSpace, ports: Int32Array, count: number): number {
  let sum = 0;
  for (let i = 0; i < count; i++) sum = (sum + space.read(ports[i & 15], 1)) | 0;
  return sum;
}

function readTheirs(table: PortTable, ports: Int32Array, count: number): number {
  let sum = 0;
  for (let i = 0; i < count; i++) sum = (sum + table.port_read8(ports[i & 15])) | 0;
  return sum;
}

function plainDevice(): { read(): number } {
  return new (class {
    value = 7;
    read(): number {
      return this.value;
    }
  })();
}

/** Both buses have the 16 devices and a UART, and have seen all of them before `ports` are measured. */
function againstV86(name: string, target: number, ports: Int32Array): Case {
  return {
    name,
    peer: 'v86',
    unit: 'ns',
    target,
    processes: FOR_INDIRECT_CALLS,
    async run() {
      const { io } = await v86();
      for (const port of ALL_PORTS) {
        const device = rewritten(plainDevice)();
        io.register_read(port, device, device.read);
      }
      const [machine] = trivialMachine();
      machine.plug(new IsaSerial());
      consume(readOurs(machine.ports, ALL_PORTS, COUNT) + readTheirs(io, ALL_PORTS, COUNT));
      return race(
        () => timed(COUNT, (count) => readOurs(machine.ports, ports, count)),
        () => timed(COUNT, (count) => readTheirs(io, ports, count)),
        15,
      );
    },
  };
}

function bytesOf(make: () => object): number {
  const before = liveBytes();
  const kept = Array.from({ length: 20 }, make);
  const after = liveBytes();
  return (after - before) / kept.length;
}

const emptySpace: Case = {
  name: 'Memory of an empty port space',
  peer: 'v86',
  unit: 'kB',
  target: 0.05,
  async run() {
    const cpu = await v86();
    const Table = cpu.io.constructor as new (cpu: V86Cpu) => PortTable;
    return { ours: bytesOf(() => AddressSpace.ports()) / 1000, peer: bytesOf(() => new Table(cpu)) / 1000 };
  },
};

const tracingOff: Case = {
  name: 'Port read after tracing was turned off',
  peer: 'never traced',
  unit: 'ns',
  target: 1.02,
  processes: FOR_INDIRECT_CALLS,
  run() {
    const classes = trivialClasses();
    const [[traced], [untouched]] = [trivialMachine(classes), trivialMachine(classes)];
    const stop = trace(traced, ({ time }) => consume(time));
    consume(readOurs(traced.ports, ALL_PORTS, 1000));
    stop();
    const [ours, peer] = [traced, untouched].map(
      ({ ports }) =>
        () =>
          timed(COUNT, (count) => readOurs(ports, ALL_PORTS, count)),
    );
    return race(ours, peer, 31);
  },
};

/** The port bus, against v86's. */
export const portCases: Case[] = [
  againstV86('Port read across 16 trivial devices', 0.9, ALL_PORTS),
  againstV86("Poll the UART's line status through the bus", 0.5, STATUS_ONLY),
  emptySpace,
  tracingOff,
];
