import { Machine, type Chardev, type SnapshotFile, type SnapshotOptions } from '@qom/devices';
import { cast, QomError, suggest } from '@qom/kernel';
import type { Json, JsonObject } from '@qom/properties';
import { REPLACEABLE, RESERVED } from './commands/builtin.js';
import type { MigrationState } from './commands/migration.js';
import { invoke, isCommand, isEvent, type Command, type MonitorEvent } from './declarations.js';
import { events } from './events.js';
import { quoted } from './strings.js';

/** What a launcher may ask about a machine. */
export interface MachineIdentity {
  /** For `query-name`. */
  readonly name?: string;
  /** For `query-uuid`. */
  readonly uuid?: string;
  /** QEMU's name for the architecture, such as `riscv64`, for `query-target`. It is `none` unless given. */
  readonly arch?: string;
  /** The host's id of the thread that runs the CPUs, for `query-cpus-fast`. */
  readonly threadId?: number;
}

/** What only an application can do. A command that cannot do without a missing member says so. */
export interface MonitorHost {
  /** The product's name and version, such as `qom-machine 1.0.0`, for `query-version`. */
  readonly version?: string;
  /** What a launcher may ask about the machine. */
  readonly identity?: MachineIdentity;
  /** Told of what a command has thrown, stack and all. The client gets only its message. */
  onCommandError?(error: unknown): void;
  /** Ends the application. It is called in a microtask, so after the reply to `quit` has gone to `send`. */
  quit?(): void;
  /**
   * Opens and starts a character device that `chardev-add` has just created, such as a socket. The reply
   * waits for a returned promise. If it fails, the command fails and the character device is removed.
   */
  openChardev?(chardev: Chardev): void | Promise<void>;
  /** Reads a whole file, for `loadvm` and `migrate-incoming`. */
  readFile?(path: string): Uint8Array;
  /** Replaces a file, for `savevm` and `migrate`. If it fails, it should leave the previous file whole. */
  writeFile?(path: string, bytes: Uint8Array): void;
  /** Takes the place of `readFile` for snapshots, so that none is held whole. It calls `load` with the open file. */
  readSnapshot?(path: string, load: (snapshot: Uint8Array | SnapshotFile) => void): void;
  /** Takes the place of `writeFile` for snapshots, likewise. It writes every piece before it returns. */
  writeSnapshot?(path: string, pieces: Iterable<Uint8Array>): void;
  /** Used with those two. */
  readonly snapshotOptions?: SnapshotOptions;
}

/** An event, as QMP sends it. */
export type EventMessage = {
  /** When it happened, on the host's clock. */
  readonly timestamp: {
    /** Whole seconds since 1970. */
    readonly seconds: number;
    /** Microseconds into that second. */
    readonly microseconds: number;
  };
  /** Its name. */
  readonly event: string;
  /** Its data, if its declaration has any. */
  readonly data?: Json;
};

/** The commands and events of one machine. Any number of sessions may share it. */
export class Monitor {
  /** The machine that it controls. Users can name the types in its `types`. */
  readonly machine: Machine;
  /** What the application supplies. */
  readonly host: MonitorHost;
  /** @internal What QEMU would call a paused machine, when that is not `paused`. */
  _pausedAs: 'prelaunch' | 'paused' | 'postmigrate' | 'debug' | undefined = undefined;
  /** @internal The CPU that the text monitor looks at. */
  _cpuIndex: number = 0;
  /** @internal Whether a GDB session is open. */
  _debugged: boolean = false;
  /** @internal */
  readonly _migration: MigrationState = { events: false, last: {} };
  readonly #commands = new Map<string, Command>();
  readonly #events = new Map<string, MonitorEvent>();
  readonly #listeners = new Set<(message: EventMessage) => void>();
  readonly #subscriptions: (() => void)[];

  /** Makes a monitor with the built-in commands and events. */
  constructor(machine: Machine, host: MonitorHost = {}) {
    this.machine = cast(machine, Machine);
    this.host = host;
    this.register(...RESERVED, ...REPLACEABLE);
    this.#subscriptions = [
      machine.on('pause', () => this.emit(events.stop, {})),
      machine.on('resume', () => {
        this._pausedAs = this._migration.awaited = undefined;
        this.emit(events.resume, {});
      }),
      machine.on('reset', ({ guest }) => {
        if (machine.status !== 'running') this._pausedAs = 'prelaunch';
        this.emit(events.reset, { guest, reason: guest ? 'guest-reset' : 'host-qmp-system-reset' });
      }),
      machine.on('shutdown', ({ cause }) =>
        this.emit(events.shutdown, { guest: true, reason: cause ? 'guest-reset' : 'guest-shutdown' }),
      ),
      machine.on('unplug', ({ id, path }) => this.emit(events.deviceDeleted, { device: id, path })),
    ];
  }

  /** The commands, by name. */
  get commands(): ReadonlyMap<string, Command> {
    return this.#commands;
  }

  /** The events, by name. */
  get events(): ReadonlyMap<string, MonitorEvent> {
    return this.#events;
  }

  /**
   * Adds commands and events: all of them, or none if a name is taken. Adding the same one twice is harmless.
   * A built-in one that the monitor can do without, such as `query-name`, gives way.
   */
  register(...declared: (Command | MonitorEvent)[]): void {
    const added = new Map<string, Command | MonitorEvent>();
    for (const each of declared) {
      if (!isCommand(each) && !isEvent(each)) {
        throw new QomError(
          'bad-declaration',
          'Only what defineCommand or defineEvent returns can be registered.',
        );
      }
      const { name } = each;
      const holder = added.get(name) ?? this.#commands.get(name) ?? this.#events.get(name) ?? each;
      if (holder !== each && !REPLACEABLE.includes(holder)) {
        throw new QomError('duplicate-name', `Another command or event is already named '${name}'.`);
      }
      added.set(name, each);
    }
    for (const [name, each] of added) {
      if (each.kind === 'command') this.#commands.set(name, each);
      else this.#events.set(name, each);
    }
  }

  /**
   * Runs a command as a QMP client would, and returns what the reply would hold, or throws. The result is
   * a promise only for a user's async command, or when {@link MonitorHost.openChardev} returns one.
   */
  execute(name: string, args: JsonObject = {}): Json | Promise<Json> {
    const command = this.#commands.get(name);
    if (command) return invoke(command, args, this);
    const hint = suggest(name, this.#commands.keys());
    throw new QomError('command-not-found', `There is no command ${quoted(name)}.${hint}`);
  }

  /** Sends a registered event to every listener, and every client that has negotiated. Its data is checked. */
  emit<D>(event: MonitorEvent<D>, data: NoInfer<D>): void {
    const { name, data: type } = event;
    if (this.#events.get(name) !== event) {
      if (REPLACEABLE.includes(event)) return;
      throw new QomError('unknown-event', `Register the event '${name}' before it is emitted.`);
    }
    const json = type.toJson(type.check(data ?? {}, `The data of '${name}'`));
    const now = Date.now();
    const timestamp = { seconds: Math.floor(now / 1000), microseconds: (now % 1000) * 1000 };
    const message = { timestamp, event: name, ...(type.members!.size > 0 && { data: json }) };
    for (const listener of [...this.#listeners]) listener(message);
  }

  /** Calls `listener` with each event, until the returned function is called. */
  onEvent(listener: (message: EventMessage) => void): () => void {
    const entry = (message: EventMessage): void => listener(message);
    this.#listeners.add(entry);
    return () => void this.#listeners.delete(entry);
  }

  /** Stops listening to the machine, which carries on. */
  dispose(): void {
    for (const unsubscribe of this.#subscriptions.splice(0)) unsubscribe();
  }

  /** Calls {@link Monitor.dispose | dispose} at the end of a `using` block. */
  [Symbol.dispose](): void {
    this.dispose();
  }
}

/** Gives a session its monitor, or refuses whatever came in its place, such as the machine. */
export function checkMonitor(monitor: Monitor): Monitor {
  if (monitor instanceof Monitor) return monitor;
  throw new QomError(
    'bad-value',
    `This session takes a Monitor, as from new Monitor(machine), not ${monitor}.`,
  );
}
