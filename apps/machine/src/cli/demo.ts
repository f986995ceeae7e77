import { tryCast } from '@qom/kernel';
import { formatQomTree } from '@qom/monitor';
import { GUEST_DEMO } from '../boards/guest.js';
import { StdioChardev } from './chardevs/stdio.js';
import type { Feature } from './feature.js';
import { stdout } from './host/stdout.js';
import { imagesIn } from './software.js';

/** `-demo` shows the tree, and types for the bundled guest if nobody else can. */
export const demo: Feature = {
  begin({ machine, line }) {
    const console = tryCast(machine.chardevs.children.get('serial0'), StdioChardev);
    if (!line.has('demo') || !console) return;
    stdout().write(`${formatQomTree(machine)}\n`);
    const { bios, kernel } = imagesIn(machine, line);
    if (!process.stdin.isTTY && !bios && !kernel && !line.has('incoming')) console.feed(GUEST_DEMO);
  },
};
