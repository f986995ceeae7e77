import { QomError, QomObject, runAll } from '@qom/kernel';
import { defineObject, t } from '@qom/properties';
import { afterResetHook, Resettable, type ResetKind } from '@qom/resettable';
import { Bus } from './bus.js';
import type { Clock } from '../time/clock.js';
import { layoutOf } from './layout.js';
import { busesOf, install, Life, realize, release, unrealize } from './lifecycle.js';
import type { InputLine } from '../lines/lines.js';
import type { Machine } from '../machine/machine.js';
import { addMembers, resetCells } from './parts.js';
import { labelOf } from '../support/names.js';

/**
 * The base of every device; extend it through {@link defineDevice}. A device is created, given its
 * properties, added to a machine's tree and then realized, which ends with a cold reset.
 */
export class Device extends defineObject(QomObject, {
  name: 'device',
  description: 'A piece of hardware',
  abstract: true,
  userCreatable: true,
  interfaces: [Resettable],
  properties: {
    realized: { type: t.bool, access: 'computed', description: 'Whether it is working in a machine' },
    hotpluggable: {
      type: t.bool,
      access: 'computed',
      description: 'Whether its bus can be changed after the machine has started',
    },
    hotplugged: {
      type: t.bool,
      access: 'computed',
      description: 'Whether it was realized after the machine had started',
    },
    parentBus: {
      name: 'parent_bus',
      type: t.link(Bus, { weak: true }),
      access: 'computed',
      description: 'The bus that it is on',
    },
  },
}) {
  /** @internal */
  readonly _life: Life;

  /** Takes the device's properties by field. */
  constructor(options?: object) {
    super(options);
    this._life = new Life(this, options !== undefined);
    try {
      this._life.parts = addMembers(this);
    } catch (error) {
      this.dispose();
      throw error;
    }
  }

  /** Whether it is working in a machine. From then on, only its writable properties can be set. */
  get realized(): boolean {
    return this._life?.stage === 'realized';
  }

  /** Whether its bus, if it is on one, can be changed after the machine has started. */
  get hotpluggable(): boolean {
    return this._life.bus?.hotpluggable ?? true;
  }

  /** Whether it was realized after the machine had started. */
  get hotplugged(): boolean {
    return this._life.hotplugged;
  }

  /** The bus that it is on, if any. */
  get parentBus(): Bus | undefined {
    return this._life.bus;
  }

  /** The bus that it is on, as the class that its declaration names. It throws if there is none. */
  get bus(): Bus {
    if (this._life.bus) return this._life.bus;
    throw new QomError('no-bus', `${this} is on no bus.`);
  }

  /** The machine that it is in, from the start of `realize` to the end of `unrealize`. */
  get machine(): Machine {
    const { machine } = this._life;
    if (machine) return machine;
    throw new QomError('not-realized', `${this} is not realized, so it has no machine.`);
  }

  /** The machine's clock. */
  get clock(): Clock {
    return this.machine.clock;
  }

  /**
   * Brings the device and its child devices to life, on `bus` or else on the first bus of its kind. If
   * that fails, everything that it had done is undone. {@link Machine.plug} adds a device and realizes it.
   */
  realize(bus?: Bus): void {
    realize(this, bus);
  }

  /** Takes it out of service: its regions are unmapped, its wires cut and its timers stopped. */
  unrealize(): void {
    unrealize(this);
  }

  /** Logs a guest's mistake. A device never throws for one. */
  guestError(message: string): void {
    this._life.machine?._record('guest-error', this, message);
  }

  /** Logs that a guest used a feature which is not modelled. */
  unimplemented(feature: string): void {
    this._life.machine?._record('unimplemented', this, feature);
  }

  /** Restores the declared state and stops the timers. An override calls `super`, and drives no line. */
  resetEnter(kind: ResetKind): void {
    if (!kind) throw new QomError('bad-method', 'super.resetEnter needs the kind of reset.');
    resetCells(this, layoutOf(this).cells, kind);
    for (const timer of this._life.parts.timers) timer.stop();
  }

  /**
   * Lowers every output, and then calls {@link Device.updateLines}. An override calls `super`. An output that
   * is high again by the end of this hook makes no edge.
   */
  resetHold(_kind?: ResetKind): void {
    const high = this._life.parts.outputs.filter((output) => output.level);
    for (const output of high) output._sink();
    try {
      this.updateLines();
    } finally {
      if (high.length) afterResetHook(this, () => runAll(high.map((output) => () => output._settle())));
    }
  }

  /** Runs as the device leaves reset: the place to start a timer. */
  resetExit(_kind: ResetKind): void {}

  /** Its buses, and the devices below it that are on no bus. */
  resetChildren(): Iterable<Resettable> {
    const loose = [...(this._life.dependents ?? [])].filter((device) => !device.parentBus);
    return [...busesOf(this), ...loose];
  }

  /** Names the register that an access is about to reach, for traces. By default, as the declaration does. */
  registerName(region: string, offset: number, isWrite: boolean): string | undefined {
    const { regions, registers } = layoutOf(this);
    const names = regions.find(({ field }) => field === region)?.names?.[offset]?.split('/');
    if (names) return names.at(isWrite ? -1 : 0);
    for (const { field, region: home, offset: first = Infinity, size, count, stride } of registers) {
      const index = Math.floor((offset - first) / stride);
      const holds = home === region && index >= 0 && index < (count ?? 1) && (offset - first) % stride < size;
      if (holds) return labelOf(field, count && index);
    }
    return undefined;
  }

  /**
   * Whether any number of edges on an input would change nothing but its level, as with a request that is
   * latched already. It is false unless overridden, so a device hears of every edge. It must change nothing.
   */
  ignoresEdges(_input: InputLine): boolean {
    return false;
  }

  /** Sets the outputs from the state. It runs in reset's hold phase, and wherever a ready handler has run. */
  protected updateLines(): void {}

  /** Takes the device's place on its bus, before `onRealize`. A bus's base class does this for its devices. */
  protected attach(): void {}

  /** Checks the properties and connects to the world, once the child devices are realized. Throw to refuse. */
  protected onRealize(): void {}

  /** Runs first when a realized device is taken out of service. */
  protected onUnrealize(): void {}

  /** Brings the declared state up to date before it is saved. */
  protected beforeSave(): void {}

  /** Throws if state from a snapshot is inconsistent, which refuses the snapshot. It must change nothing. */
  protected checkState(): void {}

  /** Rebuilds derived fields, once the whole machine's state has been loaded. */
  protected afterLoad(): void {}

  /** Has something undone when the device is unrealized, or when its `realize` fails. The newest goes first. */
  protected untilUnrealize(undo: (() => void) | Disposable | undefined): void {
    if (this._life.stage === 'idle') throw new QomError('not-realized', `${this} is not realized.`);
    if (undo) this._life.undo.push(typeof undo === 'function' ? undo : () => undo[Symbol.dispose]());
  }

  /** Adds a child device and realizes it, until this one is unrealized. It must be in a declared family. */
  protected addDevice<T extends Device>(name: string, device: T, bus?: Bus): T {
    this.untilUnrealize(() => device.parent === this && this.removeChild(device.childName!));
    return install(this, name, device, bus);
  }

  /** Unrealizes a device that leaves the tree. */
  protected override onDetach(): void {
    if (!this._life) return;
    unrealize(this);
    if (!this.finalized) return;
    this._life.guard.close();
    release(this);
  }
}
