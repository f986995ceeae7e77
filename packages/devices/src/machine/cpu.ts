import { defineInterface } from '@qom/kernel';
import type { Clock } from '../time/clock.js';

/** A device that {@link Machine.run} gives time to. One that takes a {@link cpuClock} can share a machine with others. */
export interface Cpu {
  /** Whether it is waiting for an interrupt. The machine then skips from timer to timer. */
  readonly halted: boolean;
  /**
   * Runs instructions, advancing its clock as it goes, until the time `until` has been reached, it halts, or
   * `preempt` is called. It may pass `until` by less than one instruction. Its clock is the machine's, unless
   * it has taken a {@link cpuClock}.
   */
  execute(until: number): void;
  /** Makes a running `execute` return once its present instruction is complete. */
  preempt(): void;
}

/** The run-time token of the interface. */
export const Cpu = defineInterface<Cpu>({
  name: 'cpu',
  description: 'Runs instructions when the machine runs',
  methods: ['execute', 'preempt'],
});

/** The time that one CPU counts its instructions in. It has a meaning only during {@link Cpu.execute}. */
export type CpuClock = Pick<Clock, 'now' | 'nextDeadline' | 'advance' | 'advanceTo'>;
