import type { Machine } from '../machine/machine.js';
import { loading, mismatch, saving } from './errors.js';
import { carryOut } from './load.js';
import { keepPages } from './memory.js';
import { planCopy } from './object-plan.js';
import { planReturn } from './plan.js';
import { subjectsOf, type Subjects } from './subjects.js';

function holdings({ devices, memories, backends }: Subjects): Set<object> {
  return new Set([...devices, ...[...memories.values(), ...backends.values()].map(({ target }) => target)]);
}

function checkSame(then: Set<object>, now: Set<object>): void {
  for (const each of now) if (!then.has(each)) throw mismatch(`${each} has been added since.`);
  for (const each of then) if (!now.has(each)) throw mismatch(`${each} has been removed since.`);
}

/**
 * Returns a function that puts a machine back as it is now, any number of times. The effect is that of a
 * snapshot, but nothing is encoded or parsed, and only the pages that have changed are written.
 */
export function keepMachine(machine: Machine): () => void {
  const subjects = subjectsOf(machine, 'save');
  const plan = planReturn(machine, subjects, planCopy, keepPages);
  const copies = (data: readonly Uint8Array[] = []): Uint8Array[] => data.map((each) => new Uint8Array(each));
  const backends = [...subjects.backends.values()].map(({ target }) => {
    const { state, data } = saving(target, () => target.saveToSnapshot());
    const bytes = copies(data);
    return () => loading(target, () => target.prepareLoad({ state, data: copies(bytes) }));
  });
  return () => {
    checkSame(holdings(subjects), holdings(subjectsOf(machine, 'load into')));
    const commits = backends.map((prepare) => prepare());
    carryOut(machine, subjects, plan, commits);
  };
}
