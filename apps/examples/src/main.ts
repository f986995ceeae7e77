// `pnpm example:v86`: prints SeaBIOS's log, and counts our timer's interrupts for a second.
import { setTimeout as sleep } from 'node:timers/promises';
import { NullChardev } from '@qom/devices';
import { startSeabios } from './seabios.js';

const LAST_WORDS = 'No bootable device';

const log = new NullChardev();
const finished = new Promise<void>((resolve) => {
  let text = '';
  log.watch((byte) => {
    process.stdout.write(Uint8Array.of(byte));
    text += String.fromCharCode(byte);
    if (text.endsWith('\n') && text.includes(LAST_WORDS)) resolve();
  });
});

const { emulator, ticks } = await startSeabios(log);
await finished;
const before = ticks();
await sleep(1000);
console.log(`In one second, the guest took ${ticks() - before} interrupts from our 8254.`);
await emulator.destroy();
