// Runs seeded random programs on our hart and on QEMU's, and compares every trap, register and store.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { wholeNumber } from '../options.js';
import { compare, type Outcome } from './differences.js';
import { FLOAT_PROGRAM, floatDifference, ROWS, withOperands } from './float.js';
import { type Engine, runOnOurs } from './ours.js';
import { CASES, generate, type Program, STEPS } from './program.js';
import { assemble, runOnQemu } from './qemu.js';
import { PASSES } from './runtime.js';

const ENGINES: readonly Engine[] = ['interpreted', 'translated'];
const FLOAT_ENGINES: readonly Engine[] = ['exact', ...ENGINES];

function floatsAgree(seed: number, folder: string): boolean {
  const image = withOperands(assemble(FLOAT_PROGRAM, folder), seed);
  const qemu = runOnQemu(image, folder);
  for (const engine of FLOAT_ENGINES) {
    const lines = floatDifference(qemu, runOnOurs(image, engine));
    if (!lines) continue;
    console.log([`seed ${seed}, ${engine}: differs; see ${folder}`, ...lines].join('\n  '));
    return false;
  }
  console.log(`seed ${seed}: agrees on ${ROWS} sets of operands (${FLOAT_ENGINES.join(', ')})`);
  return true;
}

function programsAgree(seed: number, folder: string): boolean {
  const { source, cases } = generate(seed);
  const image = assemble(source, folder);
  const qemu = runOnQemu(image, folder);
  return ENGINES.every((engine) =>
    report(`seed ${seed}, ${engine}`, compare(qemu, runOnOurs(image, engine)), cases, folder),
  );
}

/** Prints how a program went, and returns whether the harts agreed. */
function report(
  name: string,
  { difference, runs, traps }: Outcome,
  cases: Program['cases'],
  folder: string,
): boolean {
  if (!difference && runs === CASES * PASSES) {
    console.log(`${name}: agrees on ${runs} runs of ${STEPS} steps, with ${traps} traps`);
    return true;
  }
  console.log(`${name}: ${difference ? 'differs' : 'stopped early'} after ${runs} runs; see ${folder}`);
  for (const line of difference?.lines ?? []) console.log(`  ${line}`);
  if (difference?.run !== undefined) {
    const index = difference.run % CASES;
    console.log([`case${index}:`, ...cases[index]].join('\n  '));
  }
  return false;
}

try {
  const { values } = parseArgs({
    options: {
      seed: { type: 'string', default: '1' },
      count: { type: 'string', default: '5' },
      float: { type: 'boolean' },
    },
  });
  const first = wholeNumber('seed', values.seed, 0);
  const end = first + wholeNumber('count', values.count, 1);
  for (let seed = first; seed < end; seed++) {
    const folder = mkdtempSync(join(tmpdir(), 'qom-compare-'));
    if ((values.float ? floatsAgree : programsAgree)(seed, folder)) rmSync(folder, { recursive: true });
    else process.exitCode = 1;
  }
} catch (error) {
  console.error((error as Error).message);
  process.exitCode = 2;
}
