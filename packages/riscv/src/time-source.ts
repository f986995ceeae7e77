import { defineInterface } from '@qom/kernel';

/** The real-time counter that a hart's `time` CSR shows: the `mtime` of a CLINT, say. */
export interface TimeSource {
  /** The count at the clock's present time, from 0 to 2^64 - 1. It must change nothing. */
  readTime(): bigint;
}

/** The run-time token of the interface. */
export const TimeSource = /* @__PURE__ */ defineInterface<TimeSource>({
  name: 'riscv-time-source',
  description: "Provides the value of a RISC-V hart's time CSR",
  methods: ['readTime'],
});

/** A {@link TimeSource} that can be waited for. A hart needs one for its own timer, Sstc's `stimecmp`. */
export interface Timebase extends TimeSource {
  /** The clock's time at which the count, going up from where it is, gets to `count`. At 2^64 it wraps. */
  whenReaches(count: bigint): number;
  /** Calls `listener` after the count has been set, until the returned function is called. */
  onJump(listener: () => void): () => void;
}

/** The run-time token of the interface. */
export const Timebase = /* @__PURE__ */ defineInterface<Timebase>({
  name: 'riscv-timebase',
  description: 'Tells a RISC-V hart when its time CSR will reach a value',
  methods: ['readTime', 'whenReaches', 'onJump'],
});
