import { defineInterface } from '@qom/kernel';

/** A device that {@link Machine.run} gives time to. A machine has at most one. */
export interface Cpu {
  /** Whether it is waiting for an interrupt. The machine then skips from timer to timer. */
  readonly halted: boolean;
  /**
   * Runs instructions, advancing the machine's clock as it goes, until the time `until` has been reached,
   * it halts, or `preempt` is called. It may pass `until` by less than one instruction.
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
