import { type DebugProbe, type Machine, suspendCpu } from '@qom/devices';
import { QomError } from '@qom/kernel';
import type { DebuggableCpu } from '../cpus.js';
import { LIMITS } from '../limits.js';

type Kind = Parameters<DebugProbe['stopsAt']>[0];

/** A breakpoint or a watchpoint, for every CPU. */
export interface Point {
  /** What a stop reply calls it. */
  readonly type: 'swbreak' | 'hwbreak' | 'watch' | 'rwatch' | 'awatch';
  readonly address: bigint;
  readonly length: bigint;
}

const KINDS: Readonly<Record<Point['type'], readonly Kind[]>> = {
  swbreak: ['fetch'],
  hwbreak: ['fetch'],
  watch: ['write'],
  rwatch: ['read'],
  awatch: ['read', 'write'],
};

/** What a CPU does while the machine runs. A step that has begun is `stepped`, and ends at the next fetch. */
export type Action = 'continue' | 'step' | 'stepped' | 'hold';

/** Where a CPU has stopped. */
export interface Stop {
  readonly cpu: DebuggableCpu;
  /** Absent at the end of a step. */
  readonly point?: Point;
  /** The first byte of the point that was reached. */
  readonly address?: bigint;
}

const keyOf = ({ type, address, length }: Point): string => `${type} ${address} ${length}`;

/**
 * Stops a machine at points and after steps. Nothing is written into the guest's memory, and the CPUs keep
 * their usual turns, so a run that is stopped and continued is the same run.
 */
export class RunControl {
  readonly #points = new Map<string, Point>();
  readonly #actions = new Map<DebuggableCpu, Action>();
  readonly #releases: (() => void)[] = [];
  /** The CPUs that have a probe. */
  readonly #probed = new Set<DebuggableCpu>();

  /** `onStop` is called just before the machine is paused. */
  constructor(
    private readonly machine: Machine,
    private readonly cpus: readonly DebuggableCpu[],
    private readonly onStop: (stop: Stop) => void,
  ) {}

  /** Adds a point. Adding it twice is harmless. */
  add(point: Point): void {
    if (this.#points.size >= LIMITS.gdbPoints && !this.#points.has(keyOf(point)))
      throw new QomError('bad-request', `There may be at most ${LIMITS.gdbPoints} points.`);
    this.#points.set(keyOf(point), point);
    this.#setProbes();
  }

  remove(point: Point): void {
    this.#points.delete(keyOf(point));
    this.#setProbes();
  }

  /** Says what each CPU is to do until the next stop. By default they all continue. */
  plan(actionOf: (cpu: DebuggableCpu) => Action = () => 'continue'): void {
    for (const release of this.#releases.splice(0)) release();
    for (const cpu of this.cpus) this.#actions.set(cpu, actionOf(cpu));
    this.#setProbes();
  }

  /** Leaves the machine as it was found. */
  clear(): void {
    this.#points.clear();
    this.plan();
  }

  #setProbes(): void {
    for (const cpu of this.cpus.filter(({ realized }) => realized)) {
      const everywhere = (this.#actions.get(cpu) ?? 'continue') !== 'continue';
      if (everywhere || this.#points.size > 0) {
        this.#probed.add(cpu);
        cpu.debugTarget().setProbe({
          covers: (kind, address, length) =>
            (everywhere && kind === 'fetch') || !!this.#find(kind, address, length),
          stopsAt: (kind, address, length) => this.#stopsAt(cpu, kind, address, length),
        });
      } else if (this.#probed.delete(cpu)) cpu.debugTarget().setProbe(undefined);
    }
  }

  #find(kind: Kind, address: bigint, length: number): Point | undefined {
    const end = address + BigInt(length);
    for (const point of this.#points.values()) {
      if (point.address < end && address < point.address + point.length && KINDS[point.type].includes(kind))
        return point;
    }
    return undefined;
  }

  #stopsAt(cpu: DebuggableCpu, kind: Kind, address: bigint, length: number): boolean {
    const action = this.#actions.get(cpu);
    if (action === 'hold') return this.#hold(cpu);
    if (kind === 'fetch' && action === 'stepped') return this.#stop({ cpu });
    if (kind === 'fetch' && action === 'step') {
      this.#actions.set(cpu, 'stepped');
      return false;
    }
    const point = this.#find(kind, address, kind === 'fetch' ? 1 : length);
    return !!point && this.#stop({ cpu, point, address: address > point.address ? address : point.address });
  }

  /**
   * The turn has come to a CPU that is held. Losing it would change the run, which is needless if another
   * has just ended its own turn at the place where it is to stop.
   */
  #hold(held: DebuggableCpu): true {
    for (const [cpu, action] of this.#actions) {
      if (action === 'stepped') return this.#stop({ cpu });
      const point = action === 'continue' && !cpu.halted && this.#find('fetch', cpu.debugTarget().pc, 1);
      if (point) return this.#stop({ cpu, point });
    }
    this.#releases.push(suspendCpu(held));
    held.preempt();
    return true;
  }

  #stop(stop: Stop): true {
    this.onStop(stop);
    this.machine.pause();
    return true;
  }
}
