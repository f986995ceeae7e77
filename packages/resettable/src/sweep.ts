import { QomError, runAll } from '@qom/kernel';
import { label, type Failure } from './errors.js';
import { append, findNode, NONE, type ResetNode } from './node.js';
import type { ResetEvent, ResetPhase, Resettable } from './resettable.js';

/** The sweeps on the call stack. It is zero between calls, and only spares `resetPhase` a look-up. */
let sweepsRunning = 0;

/**
 * The phase that is being run over the tree that `object` is in, from that phase's first hook to its last.
 * When resets nest, the innermost that covers `object` answers. It allocates nothing, and costs one
 * comparison while no hook is running.
 */
export function resetPhase(object: Resettable): ResetPhase | undefined {
  return sweepsRunning === 0 ? undefined : findNode(object)?.sweep?.phase;
}

/** Runs `body` with `tree` marked as being in `phase`. The body may move the sweep on to another phase. */
export function sweep(
  tree: readonly ResetNode[],
  phase: ResetPhase,
  body: (current: { phase: ResetPhase }) => void,
): void {
  const current = { phase };
  const outer = sweepsRunning === 0 ? undefined : tree.map((node) => node.sweep);
  for (const node of tree) node.sweep = current;
  sweepsRunning++;
  try {
    body(current);
  } finally {
    sweepsRunning--;
    for (let i = 0; i < tree.length; i++) tree[i].sweep = outer?.[i];
  }
}

/** Refuses to `action` the `subject` while one of the `forbidden` phases is running over any of `nodes`. */
export function checkPhase(
  action: string,
  subject: Resettable,
  nodes: readonly (ResetNode | undefined)[],
  forbidden: readonly ResetPhase[],
): void {
  if (sweepsRunning === 0) return;
  for (const node of nodes) {
    if (node?.sweep === undefined || !forbidden.includes(node.sweep.phase)) continue;
    const tree = node.object === subject ? 'its reset' : `the reset of ${label(node.object)}`;
    const message = `Cannot ${action} ${label(subject)} during the ${node.sweep.phase} phase of ${tree}`;
    throw new QomError('wrong-reset-phase', message);
  }
}

/** Traces one phase of one object and calls its hook. What they throw is added to `failures`. */
export function runHook(node: ResetNode, phase: ResetPhase, failures: Failure[]): void {
  const { object, entered: kind, hookIsRunning } = node;
  node.hookIsRunning = true;
  try {
    if (node.audience.length > 0) announce(node, { type: phase, object, kind }, failures);
    let result: unknown;
    if (phase === 'enter') result = object.resetEnter?.(kind);
    else if (phase === 'hold') result = object.resetHold?.(kind);
    else result = object.resetExit?.(kind);
    if (result !== undefined && result instanceof Promise) {
      throw new QomError('async-reset-hook', 'A reset hook must be synchronous, but returned a promise');
    }
  } catch (error) {
    failures.push({ object, during: phase, error });
  } finally {
    finishHook(node, phase, failures);
    node.hookIsRunning = hookIsRunning;
  }
}

function finishHook(node: ResetNode, phase: ResetPhase, failures: Failure[]): void {
  while (node.afterHook.length > 0) {
    const steps = node.afterHook;
    node.afterHook = NONE;
    try {
      runAll(steps);
    } catch (error) {
      failures.push({ object: node.object, during: phase, error });
    }
  }
}

/**
 * Runs `step` when the hook that is running on `object` has returned, or at once if none is. With it a base
 * class can finish a phase after the subclass that called `super`.
 */
export function afterResetHook(object: Resettable, step: () => void): void {
  const node = findNode(object);
  if (node?.hookIsRunning) node.afterHook = append(node.afterHook, step);
  else step();
}

/** Tells an object's audience of an event. What they throw is added to `failures`. */
export function announce(node: ResetNode, event: ResetEvent, failures: Failure[]): void {
  for (const listener of node.audience) {
    try {
      listener(event);
    } catch (error) {
      failures.push({ object: node.object, during: event.type, error });
    }
  }
}
