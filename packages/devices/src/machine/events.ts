import type { ResetKind } from '@qom/resettable';
import type { Device } from '../device/device.js';

/** A guest's mistake, or its use of something that is not modelled. */
export interface LogEntry {
  /** Which of the two it is. */
  readonly kind: 'guest-error' | 'unimplemented';
  /** The virtual time. */
  readonly time: number;
  /** The path of the device that logged it. */
  readonly path: string;
  /** What happened, or the feature's name. */
  readonly message: string;
}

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

export const EVENT_NAMES: readonly (keyof MachineEvents)[] = [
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
