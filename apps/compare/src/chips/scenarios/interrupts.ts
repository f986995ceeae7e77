import type { Script } from '../script.js';

const [MASTER, SLAVE] = [0x20, 0xa0];
const POLL = 0x0c;

/** Sets up both controllers with automatic end of interrupt, and masks all but these IRQs. */
export function listenTo(script: Script, ...irqs: number[]): void {
  const mask = ~irqs.reduce((bits, irq) => bits | (1 << irq), 0);
  script.out(SLAVE, 0x11);
  script.out(SLAVE + 1, 0x28, 0x02, 0x03, mask >> 8);
  script.out(MASTER, 0x11);
  script.out(MASTER + 1, 0x20, 0x04, 0x03, mask);
}

/** Compares whether an IRQ has risen since it was last taken, and takes it. */
export function takeInterrupt(script: Script, irq: number): void {
  const port = irq < 8 ? MASTER : SLAVE;
  script.out(port, POLL);
  script.in(port);
}
