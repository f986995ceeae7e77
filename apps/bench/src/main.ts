import { execFileSync } from 'node:child_process';
import { cpus } from 'node:os';
import { fileURLToPath } from 'node:url';
import { linuxCases } from './cases/linux.js';
import { machineCases } from './cases/machines.js';
import { memoryCases } from './cases/memory.js';
import { objectCases } from './cases/objects.js';
import { portCases } from './cases/ports.js';
import { scalingCases } from './cases/scaling.js';
import { snapshotCases } from './cases/snapshots.js';
import { workbenchCases } from './cases/workbench.js';
import { MissingPeer, type Case, type Result } from './measure.js';

const CASES = [
  ...objectCases,
  ...portCases,
  ...machineCases,
  ...linuxCases,
  ...snapshotCases,
  ...memoryCases,
  ...scalingCases,
  ...workbenchCases,
];

type Outcome = Result | { skipped: string };

async function measureHere(name: string): Promise<Outcome> {
  try {
    return await CASES.find((each) => each.name === name)!.run();
  } catch (error) {
    if (error instanceof MissingPeer) return { skipped: error.message };
    throw error;
  }
}

function measureApart({ name }: Case): Outcome {
  const args = ['--expose-gc', fileURLToPath(import.meta.url), '--case', name];
  return JSON.parse(
    execFileSync(process.execPath, args, { encoding: 'utf8', stdio: ['ignore', 'pipe', 'inherit'] }),
  );
}

function measure(each: Case): Outcome {
  const first = measureApart(each);
  if ('skipped' in first) return first;
  const rest = Array.from({ length: (each.processes ?? 1) - 1 }, () => measureApart(each) as Result);
  const best = (side: keyof Result): number => Math.min(...[first, ...rest].map((result) => result[side]!));
  return rest.length ? { ours: best('ours'), peer: best('peer') } : first;
}

const figure = (value: number): string => String(Number(value.toPrecision(3)));

function row({ name, peer, unit, target }: Case, outcome: Outcome): string[] {
  if ('skipped' in outcome) return [name, '', `Skipped: ${outcome.skipped}`, '', `≤ ${target}`, ''];
  const ours = `${figure(outcome.ours)} ${unit}`;
  const score = outcome.ours / (outcome.peer ?? 1);
  const verdict = score <= target ? 'met' : '**missed**';
  if (outcome.peer === undefined) return [name, ours, '', '', `≤ ${target} ${unit}`, verdict];
  return [name, ours, `${peer}, ${figure(outcome.peer)} ${unit}`, figure(score), `≤ ${target}`, verdict];
}

function report(words: readonly string[]): void {
  const chosen = CASES.filter(
    ({ name }) => !words.length || words.some((word) => name.toLowerCase().includes(word.toLowerCase())),
  );
  if (!chosen.length) {
    console.error(`No case matches. The cases are:\n${CASES.map(({ name }) => `  ${name}`).join('\n')}`);
    process.exit(1);
  }
  const print = (cells: readonly string[]): void => console.log(`| ${cells.join(' | ')} |`);
  console.log(`Node ${process.version}, ${cpus().length} × ${cpus()[0].model}\n`);
  print(['Work', 'Ours', 'Compared with', 'Ratio', 'Target', '']);
  print(Array(6).fill('---'));
  for (const each of chosen) print(row(each, measure(each)));
}

const args = process.argv.slice(2);
if (args[0] === '--case') {
  console.log(JSON.stringify(await measureHere(args[1])));
  // A peer may have left timers running.
  process.exit(0);
}
report(args);
