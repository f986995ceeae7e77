import { defineDevice, Device, EmptyMachine, SECOND } from '@qom/devices';
import { RamRegion } from '@qom/ioport';
import { configureTranslation, Hart, Timebase, TimeSource, translationStatus } from '@qom/riscv';
import { FINISHER, MTIMECMP, RAM, RAM_SIZE } from './layout.js';

/** As much of the `virt` board's devices as the programs use. They never look at the time that they read. */
class Platform extends defineDevice(Device, {
  name: 'compare-platform',
  description: 'A finisher and a stopped timer',
  interfaces: [TimeSource, Timebase],
  regions: { registers: { size: 4 } },
}) {
  readTime(): bigint {
    return 0n;
  }

  whenReaches(): number {
    return Infinity;
  }

  onJump(): () => void {
    return () => {};
  }

  write(): void {
    this.machine.requestShutdown();
  }
}

/** How our hart runs. The first is interpreted too, with the exact path for all floating point. */
export type Engine = 'exact' | 'interpreted' | 'translated';

/** Runs an image until it powers off, or for far longer than it should need, and returns RAM. */
export function runOnOurs(image: Uint8Array, engine: Engine): Uint8Array {
  const machine = new EmptyMachine({ ramSize: RAM_SIZE });
  machine.realize();
  const platform = machine.plug(new Platform());
  machine.memory.map(FINISHER, platform.registers);
  machine.memory.map(MTIMECMP, new RamRegion({ name: 'mtimecmp', size: 8 }));
  machine.memory.map(RAM, machine.ram);
  machine.ram.load(image);
  machine.plug(new Hart({ resetVector: RAM, timeSource: platform, 'cpu.fastFloat': engine !== 'exact' }));
  configureTranslation(machine, { mode: engine === 'translated' ? 'eager' : 'off' });
  machine.run(SECOND);
  const { instructions, obstacle } = translationStatus(machine);
  if (engine === 'translated' && instructions === 0)
    throw new Error(`No code was translated. ${obstacle ?? ''}`);
  return machine.ram.bytes;
}
