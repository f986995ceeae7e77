import { fileURLToPath } from 'node:url';
import { MissingPeer } from '../measure.js';

/** v86's port table. */
export interface PortTable {
  port_read8(port: number): number;
  register_read(port: number, device: object, read: () => number): void;
}

/** v86's CPU, which owns the table. */
export interface V86Cpu {
  readonly io: PortTable;
}

/** Starts a stopped v86 with its usual devices. */
export async function v86(): Promise<V86Cpu> {
  const { V86 } = await import('v86').catch(() => {
    throw new MissingPeer('it needs v86 from npm');
  });
  const emulator = new V86({
    wasm_path: fileURLToPath(import.meta.resolve('v86/build/v86.wasm')),
    autostart: false,
    memory_size: 16 << 20,
    bios: { buffer: new ArrayBuffer(65_536) },
  });
  await new Promise((ready) => emulator.add_listener('emulator-ready', ready));
  return (emulator as unknown as { v86: { cpu: V86Cpu } }).v86.cpu;
}
