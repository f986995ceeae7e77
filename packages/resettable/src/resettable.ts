import { defineInterface } from '@qom/kernel';

/**
 * Why an object is reset: power was applied (`cold`), it restarts with power kept (`warm`), or saved state is
 * about to be loaded (`snapshot-load`). Kinds may be added, so a hook treats any that it does not know as cold.
 */
export type ResetKind = 'cold' | 'warm' | 'snapshot-load';

/** The phases of a reset, in order. Each covers the whole tree, children first, before the next begins. */
export type ResetPhase = 'enter' | 'hold' | 'exit';

/** An object that takes part in reset. It needs no base class, and only the hooks that it has a use for. */
export interface Resettable {
  /** Resets the object's own state. It must not affect any other object. */
  resetEnter?(kind: ResetKind): void;
  /** Runs once the whole tree has entered reset. It may affect other objects, by driving a line for one. */
  resetHold?(kind: ResetKind): void;
  /** Runs as the object leaves reset, with the kind of its latest enter. It may affect other objects. */
  resetExit?(kind: ResetKind): void;
  /** Lists the objects that are reset with this one. It must change nothing. */
  resetChildren?(): Iterable<Resettable>;
}

/** The run-time token with which a kernel type claims the interface. The reset functions do not need it. */
export const Resettable = /* @__PURE__ */ defineInterface<Resettable>({
  name: 'resettable',
  description: 'Takes part in three-phase reset',
  methods: [],
});

/** One assert of reset. Disposing of it releases the assert if it still stands. */
export interface ResetHandle extends Disposable {
  /**
   * Releases this assert, and runs exit on the objects that nothing else holds. If the assert is already
   * gone, this changes nothing and is traced.
   */
  release(): void;
}

/** What a listener is told: a phase that is about to run on an object, or a release with nothing to release. */
export type ResetEvent =
  | {
      /** The phase. It is reported whether or not the object has a hook for it. */
      readonly type: ResetPhase;
      /** The object that the phase runs on. */
      readonly object: Resettable;
      /** The kind that the hook is given. */
      readonly kind: ResetKind;
    }
  | {
      /** Marks a release that changed nothing. */
      readonly type: 'unbalanced-release';
      /** The object that was released. */
      readonly object: Resettable;
    };

/** Observes resets. What it throws is reported as a hook's error would be. */
export type ResetListener = (event: ResetEvent) => void;
