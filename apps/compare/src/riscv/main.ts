// Runs seeded random programs on our hart and on QEMU's, and compares every trap, register and store.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { wholeNumber } from '../options.js';
import { compare } from './differences.js';
import { runOnOurs } from './ours.js';
import { CASES, generate, STEPS } from './program.js';
import { assemble, runOnQemu } from './qemu.js';
import { PASSES } from './runtime.js';

function agrees(seed: number): boolean {
  const folder = mkdtempSync(join(tmpdir(), 'qom-compare-'));
  const { source, cases } = generate(seed);
  const image = assemble(source, folder);
  const { difference, runs, traps } = compare(runOnQemu(image, folder), runOnOurs(image));
  if (!difference && runs === CASES * PASSES) {
    console.log(`seed ${seed}: agrees on ${runs} runs of ${STEPS} steps, with ${traps} traps`);
    rmSync(folder, { recursive: true });
    return true;
  }
  console.log(`seed ${seed}: ${difference ? 'differs' : 'stopped early'} after ${runs} runs; see ${folder}`);
  for (const line of difference?.lines ?? []) console.log(`  ${line}`);
  if (difference?.run !== undefined) {
    const index = difference.run % CASES;
    console.log([`case${index}:`, ...cases[index]].join('\n  '));
  }
  return false;
}

try {
  const { values } = parseArgs({
    options: { seed: { type: 'string', default: '1' }, count: { type: 'string', default: '5' } },
  });
  const first = wholeNumber('seed', values.seed, 0);
  const end = first + wholeNumber('count', values.count, 1);
  for (let seed = first; seed < end; seed++) if (!agrees(seed)) process.exitCode = 1;
} catch (error) {
  console.error((error as Error).message);
  process.exitCode = 2;
}
