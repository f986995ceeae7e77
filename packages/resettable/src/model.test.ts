import { QomError } from '@qom/kernel';
import {
  assertReset,
  checkCanMove,
  heldResets,
  isInReset,
  moveInReset,
  releaseReset,
  reset,
  resetCount,
  ResetError,
  resetPhase,
  restoreHeldResets,
  type ResetKind,
  type ResetPhase,
  type Resettable,
} from '@qom/resettable';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { Model, OUT, strength, type Due } from './test/model.js';

const SIZE = 7;
const RUNS = { seed: 20, numRuns: 300 };
const PHASES = ['enter', 'hold', 'exit'] as const;

const id = fc.nat(SIZE - 1);
const kind = fc.constantFrom<ResetKind>('cold', 'warm', 'warm', 'snapshot-load');
const phase = fc.constantFrom(...PHASES);
const edges = fc.array(fc.tuple(id, id), { maxLength: 14, size: 'max' });
const op = fc.constantFrom('assert', 'release', 'release', 'reset', 'join', 'leave', 'move');
const step = fc.record({ op, id, kind, from: fc.nat(SIZE), to: id });
type Step = typeof step extends fc.Arbitrary<infer T> ? T : never;
const many = <T>(item: fc.Arbitrary<T>) => fc.array(item, { maxLength: 30, size: 'max' });

interface Call {
  id: number;
  phase: ResetPhase;
  kind: ResetKind;
}

/** Real objects whose lists of children are the model's. */
function world(links: [number, number][], onHook: (call: Call) => void) {
  const model = new Model(SIZE);
  for (const [a, b] of links) if (a !== b) model.children[Math.min(a, b)].add(Math.max(a, b));
  const objects: Resettable[] = model.ids.map((id) => ({
    resetEnter: (kind) => onHook({ id, phase: 'enter', kind }),
    resetHold: (kind) => onHook({ id, phase: 'hold', kind }),
    resetExit: (kind) => onHook({ id, phase: 'exit', kind }),
    resetChildren: () => [...model.children[id]].map((child) => objects[child]),
  }));

  /** The parents that a step changes, of those that keep the graph free of cycles. */
  function ends({ op, id, from, to }: Step): { from?: number; to?: number } {
    const parents = model.parents(id);
    return {
      from: op === 'join' ? undefined : parents[from % parents.length],
      to: op === 'leave' || to >= id || parents.includes(to) ? undefined : to,
    };
  }

  function perform(step: Step): void {
    const object = objects[step.id];
    if (step.op === 'assert') return void assertReset(object, step.kind);
    if (step.op === 'release') return releaseReset(object);
    if (step.op === 'reset') return reset(object, step.kind);
    const { from = -1, to = -1 } = ends(step);
    const move = { from: objects[from], to: objects[to] };
    checkCanMove(object, move);
    model.children[from]?.delete(step.id);
    model.children[to]?.add(step.id);
    moveInReset(object, move);
  }

  return { model, objects, ends, perform };
}

/** Brings the model's asserts and levels up to date with a step whose edges have changed already. */
function predict(model: Model, { op, id, kind }: Step, { from, to }: { from?: number; to?: number }): Due {
  if (op === 'assert' || op === 'reset') {
    if (op === 'assert') model.asserts[id].push(kind);
    return model.step(id, strength(kind));
  }
  if (op === 'release') model.asserts[id].pop();
  const joins = op !== 'release' && to !== undefined && (from === undefined || model.levels[from] === OUT);
  return model.step(id, joins ? model.levels[to] : OUT);
}

function expectCalls(model: Model, calls: Call[], due: Due): void {
  const expected = PHASES.flatMap((phase) =>
    due[phase === 'exit' ? 'exit' : 'enter'].map((id) => ({ phase, id })),
  );
  const text = ({ phase, id }: Omit<Call, 'kind'>) => `${phase} ${id}`;
  expect(calls.map(text).sort()).toEqual(expected.map(text).sort());
  expect(calls.map(({ phase }) => phase)).toEqual(expected.map(({ phase }) => phase));
  const wrong = calls.filter(
    (call, i) =>
      (call.phase !== 'exit' && strength(call.kind) !== due.strength) ||
      calls.slice(i + 1).some((later) => later.phase === call.phase && model.reaches(call.id, later.id)),
  );
  expect(wrong).toEqual([]);
}

function errorsOf(action: () => void): readonly unknown[] {
  try {
    action();
    return [];
  } catch (error) {
    if (error instanceof ResetError) return error.errors;
    throw error;
  }
}

it('agrees with a reference model on random graphs, steps, restores and throwing hooks', () => {
  const restore = fc.record({ id, kinds: fc.array(kind, { maxLength: 2 }) });
  const steps = many(fc.oneof({ arbitrary: step, weight: 8 }, { arbitrary: restore, weight: 1 }));
  const throwing = fc.array(fc.record({ id, phase }), { maxLength: 4 });
  const property = fc.property(edges, throwing, steps, (links, throwers, script) => {
    const calls: Call[] = [];
    const throws = (call: Call) => throwers.some(({ id, phase }) => id === call.id && phase === call.phase);
    const { model, objects, ends, perform } = world(links, (call) => {
      calls.push(call);
      if (throws(call)) throw call;
    });
    for (const next of script) {
      if ('kinds' in next) {
        restoreHeldResets(objects[next.id], next.kinds);
        model.restore(next.id, next.kinds);
        expect(calls).toEqual([]);
      } else {
        const changed = ends(next);
        expect(errorsOf(() => perform(next))).toEqual(calls.filter(throws));
        expectCalls(model, calls.splice(0), predict(model, next, changed));
      }
      expect(objects.map((object) => [resetCount(object), isInReset(object), heldResets(object)])).toEqual(
        model.ids.map((id) => [model.count(id), model.count(id) > 0, model.asserts[id]]),
      );
    }
  });
  fc.assert(property, RUNS);
});

it('keeps each object to enter, hold, exit and strands none, whatever its hooks do', () => {
  const reactions = many(fc.record({ id, phase, step }));
  const property = fc.property(edges, reactions, many(step), (links, planned, script) => {
    const pending = [...planned];
    const history = Array.from({ length: SIZE }, () => '');
    const { model, objects, perform } = world(links, ({ id, phase }) => {
      history[id] += `${phase} `;
      const index = pending.findIndex((reaction) => reaction.id === id && reaction.phase === phase);
      if (index < 0) return;
      try {
        perform(pending.splice(index, 1)[0].step);
      } catch (error) {
        if (!(error instanceof QomError && /wrong-reset-phase|reset-reentered/.test(error.code))) throw error;
      }
    });
    for (const next of script) {
      perform(next);
      objects.forEach((object, id) => (model.asserts[id] = heldResets(object)));
      expect(objects.map((object) => [resetCount(object), isInReset(object), resetPhase(object)])).toEqual(
        model.ids.map((id) => [model.count(id), model.count(id) > 0, undefined]),
      );
    }
    pending.length = 0;
    for (const object of objects) heldResets(object).forEach(() => releaseReset(object));
    for (const phases of history) expect(phases).toMatch(/^(((enter )+hold )+exit )*$/);
  });
  fc.assert(property, RUNS);
});
