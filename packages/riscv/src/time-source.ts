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
