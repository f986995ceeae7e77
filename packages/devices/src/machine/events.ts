import type { ResetKind } from '@qom/resettable';
import type { Device } from '../device/device.js';
import { checkName } from '../support/arguments.js';
import { Watchers } from '../support/watchers.js';
import type { LogEntry } from './log.js';

/** What {@link Machine.on} can listen to, and what each listener is given. */
export interface MachineEvents {
  /** The whole machine has been reset. */
  reset: { readonly guest: boolean; readonly kind: ResetKind };
  /** The guest has powered the machine off, with an exit status; or has asked for a reset that is not allowed. */
  shutdown: { readonly status: number; readonly cause?: 'reset' };
  /** The machine has been paused. */
  pause: undefined;
  /** The machine has been set running. */
  resume: undefined;
  /** A device has been realized. Its first reset follows. */
  realize: Device;
  /** A device has been unrealized. */
  unrealize: Device;
  /** A peripheral has been unplugged and removed from the tree. */
  unplug: { readonly id: string | undefined; readonly path: string };
  /** A snapshot has been loaded. */
  load: undefined;
  /** A device has logged something. */
  log: LogEntry;
}

/** Whether a machine has yet to start, is running, is paused, or has been powered off by its guest. */
export type MachineStatus = 'prelaunch' | 'running' | 'paused' | 'shutdown';

const EVENT_NAMES: readonly (keyof MachineEvents)[] = [
  'reset',
  'shutdown',
  'pause',
  'resume',
  'realize',
  'unrealize',
  'unplug',
  'load',
  'log',
];

/** Those who listen to one machine. */
export class EventBus {
  readonly #listeners = new Map<keyof MachineEvents, Watchers<never>>();

  on<K extends keyof MachineEvents>(event: K, listener: (detail: MachineEvents[K]) => void): () => void {
    checkName(event, EVENT_NAMES, "a machine's event");
    if (!this.#listeners.has(event)) this.#listeners.set(event, new Watchers());
    return this.#listeners.get(event)!.add(listener);
  }

  emit<K extends keyof MachineEvents>(event: K, detail: MachineEvents[K]): void {
    this.#listeners.get(event)?.tell(detail as never);
  }
}
