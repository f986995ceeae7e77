import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { MissingPeer, type Case, type Result } from '../measure.js';

const SCRIPT = fileURLToPath(new URL('../../web/scripts/measure.js', import.meta.url));

/** Builds the page, and takes one of its figures in Chromium. */
function inChromium(figure: string): Result {
  const { status, stdout, stderr } = spawnSync(process.execPath, [SCRIPT, figure], { encoding: 'utf8' });
  if (stderr.includes('There is no chromium')) throw new MissingPeer('it needs chromium');
  if (status !== 0) throw new Error(stderr);
  return { ours: Number(stdout) };
}

export const workbenchCases: Case[] = [
  {
    name: 'Workbench: from loading to the prompt',
    unit: 'ms',
    target: 1000,
    run: () => inChromium('prompt'),
  },
  { name: 'Workbench: the first load, gzipped', unit: 'kB', target: 500, run: () => inChromium('size') },
  {
    name: "Workbench: from a key to a busy guest's echo",
    unit: 'ms',
    target: 100,
    run: () => inChromium('typing'),
  },
];
