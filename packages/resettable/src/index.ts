/**
 * Three-phase reset for trees of objects.
 *
 * @module
 */
export { ResetError } from './errors.js';
export { ResetGroup, type ResetMember } from './group.js';
export { heldResets, restoreHeldResets } from './held.js';
export { checkCanMove, moveInReset, type ResetMove } from './move.js';
export { assertReset, isInReset, releaseReset, reset, resetCount } from './reset.js';
export {
  Resettable,
  type ResetEvent,
  type ResetHandle,
  type ResetKind,
  type ResetListener,
  type ResetPhase,
} from './resettable.js';
export { afterResetHook, resetPhase } from './sweep.js';
export { traceReset } from './trace.js';
