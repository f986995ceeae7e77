import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { EmptyMachine, IsaBridge, type Chardev, type Machine } from '@qom/devices';
import { IsaDebugcon, IsaPit } from '@qom/devices/chips';
import { PciHost, PciSerial } from '@qom/pci';
import { V86 } from 'v86';
import { cpuOf, mountOnV86 } from './v86-host.js';
import { sharePciConfiguration } from './v86-pci.js';

const BIOS = process.env.SEABIOS ?? '/usr/share/seabios/bios.bin';
const LOG_PORT = 0x402;
/** Where a PC's BIOS counts the timer's interrupts. */
const TICK_COUNT = 0x46c;

/** A v86 that is running SeaBIOS on our devices. */
export interface Pc {
  readonly emulator: V86;
  readonly machine: Machine;
  readonly pit: IsaPit;
  readonly card: PciSerial;
  /** The BIOS's count of timer interrupts, which starts from the time of day. */
  ticks(): number;
}

async function loadV86(): Promise<V86> {
  if (!existsSync(BIOS)) throw new Error(`There is no ${BIOS}. Install Debian's seabios, or set SEABIOS.`);
  const wasm = createRequire(import.meta.url).resolve('v86/build/v86.wasm');
  const emulator = new V86({ wasm_path: wasm, bios: { url: BIOS }, autostart: false });
  await new Promise((resolve) => emulator.add_listener('emulator-loaded', resolve));
  return emulator;
}

/** Starts SeaBIOS in v86, with our debug console, our PCI serial card, and our timer in place of v86's. */
export async function startSeabios(log: Chardev): Promise<Pc> {
  const emulator = await loadV86();
  const machine = new EmptyMachine();
  machine.realize();
  const bridge = machine.plug(new IsaBridge());
  const pit = machine.plug(new IsaPit());
  machine.plug(new IsaDebugcon({ iobase: LOG_PORT, chardev: log }));
  const { pci } = machine.plug(new PciHost());
  const card = machine.plug(new PciSerial({ addr: '0c' }));

  const cpu = cpuOf(emulator);
  // v86's own timer has lost its ports, but would go on pulling IRQ 0 low.
  cpu.devices.pit.timer = () => Infinity;
  mountOnV86(cpu, machine, bridge);
  sharePciConfiguration(cpu, pci);
  await emulator.run();

  const ticks = (): number => Buffer.from(emulator.read_memory(TICK_COUNT, 4)).readUInt32LE();
  return { emulator, machine, pit, card, ticks };
}
