import { initramfs } from '../src/index.js';

/** Builds the kernel and the first process before any test's time starts to run. */
export function setup(): void {
  initramfs();
}
