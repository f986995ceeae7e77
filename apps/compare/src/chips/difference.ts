import { runOnOurs } from './ours.js';
import { machineArgs, runOnQemu } from './qemu.js';
import { format, hex, type Scenario, type Step } from './script.js';

/** How many runs of QEMU may go into shortening one difference. */
const SHRINK_RUNS = 80;

type Moves = readonly (readonly Step[])[];

/** A read that the two machines answer differently, and what leads to it. */
export interface Difference {
  /** The set-up and the moves. The read is the last step of the last. */
  readonly moves: Moves;
  /** QEMU's answer to each read. */
  readonly theirs: readonly number[];
  /** Our answer to the last. */
  readonly ours: number;
}

/** Plays the moves on both machines, and returns the first difference. */
export async function findDifference(scenario: Scenario, moves: Moves): Promise<Difference | undefined> {
  const steps = moves.flat();
  const reads = steps.filter((step) => step.kind === 'in');
  const masked = (answers: number[]): number[] => answers.map((value, i) => (value & reads[i].mask) >>> 0);
  const [theirs, ours] = [await runOnQemu(scenario, steps), runOnOurs(scenario, steps)].map(masked);
  const index = theirs.findIndex((value, i) => value !== ours[i]);
  if (index < 0) return undefined;
  const last = moves.findIndex((move) => move.includes(reads[index]));
  const cut = moves[last].slice(0, moves[last].indexOf(reads[index]) + 1);
  return { moves: [...moves.slice(0, last), cut], theirs: theirs.slice(0, index + 1), ours: ours[index] };
}

/** Drops ever smaller runs of moves, for as long as the same read still differs. The set-up stays. */
export async function shrink(scenario: Scenario, found: Difference): Promise<Difference> {
  const lastStep = ({ moves }: Difference): Step | undefined => moves.at(-1)!.at(-1);
  let best = found;
  let runs = 0;
  for (let size = found.moves.length >> 1; size > 0; size = Math.min(size, best.moves.length) >> 1) {
    for (let at = 1; at + size < best.moves.length && runs++ < SHRINK_RUNS;) {
      const shorter = await findDifference(scenario, best.moves.toSpliced(at, size));
      if (shorter && lastStep(shorter) === lastStep(found)) best = shorter;
      else at += size;
    }
  }
  return best;
}

/** The difference as a transcript with QEMU's answers, and then ours. */
export function reproducer(scenario: Scenario, { moves, theirs, ours }: Difference): string[] {
  let read = 0;
  const lines = moves.flat().map((step) => {
    if (step.kind !== 'in') return format(step);
    const mask = step.mask === 256 ** step.width - 1 ? '' : ` & ${hex(step.mask)}`;
    return `${format(step)}${mask} => ${hex(theirs[read++])}`;
  });
  return [`args ${machineArgs(scenario).join(' ')}`, ...lines, `# We answer ${hex(ours)} to that last read.`];
}
