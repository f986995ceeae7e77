import { t } from '@qom/devices';
import { GUEST_IMAGE } from './guest-image.js';

/** The bundled guest: a raw firmware image for the `virt` board, with a few commands on its serial port. */
export function bundledGuest(): Uint8Array {
  return t.bytes().fromJson(GUEST_IMAGE);
}

/** Input that takes the bundled guest through its commands, and then powers it off with status 0. */
export const GUEST_DEMO: string = [
  'help',
  'echo Hello from RISC-V',
  'devices',
  'date',
  'sleep 250',
  'uptime',
  'poweroff',
]
  .map((line) => `${line}\n`)
  .join('');
