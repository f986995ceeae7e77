// Plays seeded, driver-like register sequences on our isapc and on QEMU's, and compares every read.
import { parseArgs } from 'node:util';
import { wholeNumber } from '../options.js';
import { findDifference, reproducer, shrink } from './difference.js';
import { SCENARIOS } from './scenarios/index.js';
import { generate, type Scenario } from './script.js';

/** Accesses for each pair of fresh machines. This many fit in a boot ROM, with a wait after every one. */
const SESSION = 2500;
const CHIPS = [...new Set(SCENARIOS.map(({ chip }) => chip))];
const USAGE = `Usage: pnpm compare [--chip NAME]... [--seed N] [--count N]

  --chip   ${CHIPS.join(', ')}; all unless given
  --seed   The first session's seed; each further session of ${SESSION} accesses takes the next (default 1)
  --count  Accesses for each scenario (default 100000)`;

async function agrees(scenario: Scenario, firstSeed: number, count: number): Promise<boolean> {
  const name = `${scenario.chip} (${scenario.title})`;
  let done = 0;
  for (let seed = firstSeed; done < count; seed++) {
    const { moves, accesses } = generate(scenario, seed, Math.min(SESSION, count - done));
    const difference = await findDifference(scenario, moves);
    if (difference) {
      console.log(`${name}: differs with --seed ${seed}`);
      for (const line of reproducer(scenario, await shrink(scenario, difference))) console.log(`  ${line}`);
      return false;
    }
    done += accesses;
  }
  console.log(`${name}: agrees on ${done} accesses`);
  return true;
}

async function main(): Promise<void> {
  const { values } = parseArgs({
    options: {
      chip: { type: 'string', multiple: true, default: CHIPS },
      seed: { type: 'string', default: '1' },
      count: { type: 'string', default: '100000' },
      help: { type: 'boolean' },
    },
  });
  if (values.help) return console.log(USAGE);
  const unknown = values.chip.find((chip) => !CHIPS.includes(chip));
  if (unknown !== undefined) throw new Error(`--chip takes one of ${CHIPS.join(', ')}, not '${unknown}'`);
  const [seed, count] = [wholeNumber('seed', values.seed, 0), wholeNumber('count', values.count, 1)];
  for (const scenario of SCENARIOS.filter(({ chip }) => values.chip.includes(chip))) {
    if (!(await agrees(scenario, seed, count))) process.exitCode = 1;
  }
}

await main().catch((error: Error) => {
  console.error(error.message);
  process.exitCode = 2;
});
