import { getHeapSpaceStatistics } from 'node:v8';
import { IsaPc } from '@qom/machine';
import { IsaSerial } from '@qom/devices/chips';
import { loadSnapshot, saveSnapshot, type Machine } from '@qom/devices';
import { consume, liveBytes, median, type Case } from '../measure.js';
import { FIRST_PORT, trivialMachine, type Trivial } from './devices.js';

const youngBytes = (): number =>
  getHeapSpaceStatistics().find(({ space_name }) => space_name === 'new_space')!.space_used_size;

/** Few enough operations that, even if each allocated an object, no collection would hide it. */
const COUNT = 20_000;

function allocation(name: string, operate: (machine: Machine, device: Trivial, i: number) => number): Case {
  return {
    name: `Allocation by ${name}`,
    unit: 'B',
    // The smallest object is 16 bytes; what remains below one is the measuring itself.
    target: 1,
    run() {
      const [machine, devices] = trivialMachine();
      // Beyond 2^31 ns, a time no longer fits V8's small integers.
      machine.clock.advance(10e9);
      const loop = (count: number): number => {
        let sum = 0;
        for (let i = 0; i < count; i++) sum = (sum + operate(machine, devices[i & 15], i)) | 0;
        return sum;
      };
      for (let i = 0; i < 300; i++) consume(loop(COUNT));
      const samples = Array.from({ length: 9 }, () => {
        gc!();
        const before = youngBytes();
        consume(loop(COUNT));
        return (youngBytes() - before) / COUNT;
      });
      return { ours: median(samples) };
    },
  };
}

const CYCLES = 100_000;

const churn: Case = {
  name: 'Heap growth for each of 100,000 cycles of plug, reset and unplug',
  unit: 'B',
  target: 1,
  run() {
    const board = new IsaPc();
    board.realize();
    const cycle = (count: number): void => {
      for (let i = 0; i < count; i++) {
        const serial = board.plug(new IsaSerial({ index: 1 }));
        board.reset();
        consume(board.ports.read(0x2fd, 1));
        board.unplug(serial);
      }
    };
    cycle(CYCLES / 5);
    const before = liveBytes();
    cycle(CYCLES);
    return { ours: Math.max(0, liveBytes() - before) / CYCLES };
  },
};

const untouched: Case = {
  name: 'Resident memory for 2 GiB of RAM with one byte used, after a reset, a save and a load',
  unit: 'MB',
  // A page table and the snapshot's own work are all that it may cost.
  target: 16,
  run() {
    const boot = (ramSize: number): Machine => {
      const board = new IsaPc({ ramSize });
      board.realize();
      board.memory.write(0x1000, 1, 1);
      board.reset();
      loadSnapshot(board, saveSnapshot(board));
      return board;
    };
    boot(2 ** 24);
    const before = process.memoryUsage.rss();
    const board = boot(2 ** 31);
    const grown = process.memoryUsage.rss() - before;
    consume(board.ram.size);
    return { ours: Math.max(0, grown) / 1e6 };
  },
};

/** What must cost no memory. */
export const memoryCases: Case[] = [
  allocation('a port read and write', ({ ports }, _, i) => {
    const port = FIRST_PORT + 16 * (i & 15);
    ports.write(port, 1, i & 0xff);
    return ports.read(port, 1);
  }),
  allocation('a line change', (_, { irq }) => {
    irq.set(!irq.level);
    return Number(irq.level);
  }),
  allocation('a timer re-arm', (_, { tick }, i) => {
    tick.startIn(1000 + (i & 0xfff));
    return Number(tick.pending);
  }),
  churn,
  untouched,
];
