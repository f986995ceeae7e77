import { AddressSpace, MAX_RAM_SIZE, type RamRegion } from '@qom/ioport';
import { Container, create, is, QomError, Registry } from '@qom/kernel';
import type { QomObject } from '@qom/kernel';
import { defineObject, PropertyDefaults, setProperties, t } from '@qom/properties';
import { reset, resetPhase, type ResetKind } from '@qom/resettable';
import { checkPassedOn } from '../device/class-checks.js';
import type { Bus } from '../device/bus.js';
import type { Chardev } from '../backends/chardev.js';
import { Clock, MAX_TIME } from '../time/clock.js';
import { Cpu } from './cpu.js';
import { defineDevice } from '../declare/define-device.js';
import { Device } from '../device/device.js';
import { EventBus, type MachineEvents, type MachineStatus } from './events.js';
import { plug, removePeripheral, unplug, type PlugOptions } from './hot-plug.js';
import { checkId, removeUnused } from './ids.js';
import { GuestLog, type LogEntry } from './log.js';
import { Scheduler, SCHEDULER } from './scheduler.js';
import { makeRoom, settleInterrupts } from './yielding.js';
import { allBuses, realize } from '../device/lifecycle.js';
import { MemoryBackend, RamBackend } from '../backends/memory-backend.js';
import { SystemBus } from '../buses/system-bus.js';

/**
 * A whole computer: a clock, address spaces and a tree of devices. A board extends it, and builds itself
 * in `onRealize` with `addDevice`. It shares nothing with any other machine.
 */
export class Machine extends defineDevice(Device, {
  name: 'machine',
  description: 'A whole computer',
  abstract: true,
  userCreatable: false,
  properties: {
    ramSize: {
      type: t.size.range(0, MAX_RAM_SIZE),
      default: 0,
      description: 'Bytes of RAM, when no memory backend is given',
    },
    memoryBackend: { type: t.link(MemoryBackend), description: 'The memory that serves as RAM' },
    systemBus: {
      name: 'main-system-bus',
      type: t.child(SystemBus),
      description: 'The bus of memory-mapped devices',
    },
    peripheral: { type: t.child(Container), description: 'Plugged devices that have an id' },
    peripheralAnon: { type: t.child(Container), description: 'Plugged devices that have no id' },
  },
  families: { '*': { type: Device, description: 'A device that is part of the board' } },
  inputs: { resetRequest: 'A rising edge resets the machine, as the guest asked' },
}) {
  /** The memory space. */
  readonly memory: AddressSpace = AddressSpace.memory();
  /** The port space. */
  readonly ports: AddressSpace = AddressSpace.ports();
  /** The types that users can name. A substitute here also replaces the parts that a board makes with `create`, and theirs. */
  readonly types: Registry = new Registry();
  /** Defaults by type, for everything that `create` makes and that a device makes while it is realized. */
  readonly defaults: PropertyDefaults = new PropertyDefaults(this.types);
  /** Whether a guest's reset happens. If the host clears this, the machine powers off in its place. */
  reboots: boolean = true;
  readonly #root = new Container();
  /** `/objects`: memory backends, and other objects that are not devices. */
  readonly objects: Container = this.#root.addChild('objects', new Container());
  /** `/chardevs`: the character devices. */
  readonly chardevs: Container = this.#root.addChild('chardevs', new Container());
  /** @internal */
  readonly _devices = new Set<Device>();
  /** @internal The devices that the running call of `realize` has realized. */
  _newDevices: Device[] | undefined = undefined;
  /** @internal The first bus of each kind, once a device has looked for it. */
  readonly _firstBuses = new Map<object, Bus>();
  readonly #clock = new Clock();
  /** @internal */
  readonly [SCHEDULER] = new Scheduler(this.#clock);
  readonly #events = new EventBus();
  readonly #log = new GuestLog();
  #status: MachineStatus = 'prelaunch';
  // Added last, so that the machine is released before the objects that it uses.
  readonly #self: this = this.#root.addChild('machine', this);

  /** The virtual clock. */
  override get clock(): Clock {
    return this.#clock;
  }

  /** The RAM of a realized machine that has some. The board maps it. */
  get ram(): RamRegion {
    if (this.memoryBackend) return this.memoryBackend.ram;
    throw new QomError('no-ram', `${this} has no RAM${this.realized ? '' : ' before it is realized'}.`);
  }

  /** Every realized device but the machine itself, in the order that their `realize` began. */
  get devices(): ReadonlySet<Device> {
    return this._devices;
  }

  /** Every working bus. */
  get buses(): Bus[] {
    return [...allBuses(this)];
  }

  /** The device that runs instructions, if there is one. Of several it is the first, and `cpusOf` gives them all. */
  get cpu(): (Cpu & Device) | undefined {
    return this[SCHEDULER].seats[0]?.cpu;
  }

  /** Whether it is running. `pace` follows this; `run` and the clock work in any status but `shutdown`. */
  get status(): MachineStatus {
    return this.#status;
  }

  /** The newest 256 guest errors and unmodelled features, oldest first. */
  get log(): readonly LogEntry[] {
    return this.#log.entries;
  }

  /** Builds the board and gives it a cold reset. If that fails, the machine is as it was. */
  override realize(): void {
    realize(this, undefined, this);
  }

  /** Unrealizes the machine, and releases its whole tree. */
  override dispose(): void {
    if (#self in this) this.#self.root.dispose();
    else super.dispose();
  }

  /** Calls `listener` at each such event, until the returned function is called. */
  on<K extends keyof MachineEvents>(event: K, listener: (detail: MachineEvents[K]) => void): () => void {
    return this.#events.on(event, listener);
  }

  /** Like `new`, with this machine's defaults and substitutes. */
  create<T extends QomObject, Args extends unknown[]>(type: new (...args: Args) => T, ...args: Args): T {
    const object = this.defaults.during(() => create(this.types.substituteFor(type), ...args));
    checkPassedOn(object, args[0]);
    return object;
  }

  /** Adds a device as a peripheral, realizes it and resets it. If that fails, it is released and nothing has changed. */
  plug<T extends Device>(device: T, options: PlugOptions = {}): T {
    return plug(this, device, options);
  }

  /** Unrealizes and removes a device that `plug` added, with those on its buses. */
  unplug(device: Device): void {
    unplug(this, device);
  }

  /** Whether `plug` added a device. */
  isPeripheral(device: Device): boolean {
    return device.parent === this.peripheral || device.parent === this.peripheralAnon;
  }

  /** Adds a character device under `/chardevs`. If its id is refused, it is released. */
  addChardev<T extends Chardev>(id: string, chardev: T): T {
    return this.chardevs.addChild(checkId(this.chardevs, id, chardev), chardev);
  }

  /** Removes a character device that nothing uses. */
  removeChardev(id: string): void {
    removeUnused(this.chardevs, id, 'chardev');
  }

  /** Adds an object under `/objects`. If its id is refused, it is released. */
  addObject<T extends QomObject>(id: string, object: T): T {
    return this.objects.addChild(checkId(this.objects, id, object), object);
  }

  /** Removes an object that nothing uses. */
  removeObject(id: string): void {
    removeUnused(this.objects, id, 'object');
  }

  /** Resets every device, as the host. A machine that was powered off is left paused. */
  reset(kind: ResetKind = 'cold'): void {
    this.#reset(kind, false);
  }

  /** A guest's warm reset. It happens at once, or when the CPU's instruction is complete. A reset absorbs it. */
  requestReset(): void {
    if (resetPhase(this) || this._newDevices) return;
    if (!this.reboots) return this.#powerOff({ status: 0, cause: 'reset' });
    const scheduler = this[SCHEDULER];
    if (!scheduler.executing) return this.#reset('warm', true);
    scheduler.deferred = () => this.#reset('warm', true);
    scheduler.preempt();
  }

  /** A guest's power-off, with an exit status for the host. */
  requestShutdown(status: number = 0): void {
    this.#powerOff({ status });
  }

  /** Resets the machine on a rising edge. */
  onResetRequest(level: boolean): void {
    if (level) this.requestReset();
  }

  /** Sets the machine running. One that was powered off must be reset first. */
  resume(): void {
    if (this.#status === 'shutdown')
      throw new QomError('powered-off', 'The machine is powered off. Reset it first.');
    if (this.#status === 'running') return;
    this.#status = 'running';
    this._emit('resume', undefined);
  }

  /** Pauses a running machine. In any other status, it only ends the `run` that is in progress. */
  pause(): void {
    if (this.#status !== 'running') return this[SCHEDULER].stop();
    this.#halt('paused');
    this._emit('pause', undefined);
  }

  /**
   * Lets so many nanoseconds of virtual time pass, running the CPUs if there are any. It ends early at a
   * power-off, a pause, `stopRun`, `holdTime` or {@link MAX_TIME}. How a run is cut into calls
   * makes no difference to the guest.
   */
  run(duration: number): void {
    if (!this.realized) throw new QomError('not-realized', `${this} cannot run before it is realized.`);
    if (!(duration >= 0)) throw new QomError('bad-time', `A machine cannot run for ${duration} ns.`);
    const end = Math.min(Math.ceil(this.#clock.now + duration), MAX_TIME);
    const status = this.#status;
    if (status !== 'shutdown') this[SCHEDULER].run(end, () => this.#status === status);
  }

  /** Provides the RAM. */
  protected override attach(): void {
    if (!this.memoryBackend && this.ramSize > 0) {
      const backend = this.addObject('ram', this.create(RamBackend, { size: this.ramSize }));
      setProperties<Machine>(this, { memoryBackend: backend });
      this.untilUnrealize(() => {
        if (!this.finalized) setProperties<Machine>(this, { memoryBackend: undefined });
        backend.parent?.removeChild(backend.childName!);
      });
    }
    const { memoryBackend } = this;
    if (!memoryBackend) return;
    setProperties<Machine>(this, { ramSize: memoryBackend.size });
    this.untilUnrealize(() => memoryBackend.ram.unmap());
  }

  /** @internal */
  _emit<K extends keyof MachineEvents>(event: K, detail: MachineEvents[K]): void {
    if (event === 'realize' && is(detail, Cpu)) this[SCHEDULER].add(detail as Cpu & Device);
    if (event === 'unrealize' && is(detail, Cpu)) this[SCHEDULER].remove(detail as Cpu & Device);
    if (event === 'realize' || event === 'unrealize') makeRoom(this, detail as Device);
    if (event === 'load' && this.#status === 'shutdown') this.#status = 'paused';
    this.#events.emit(event, detail);
  }

  /** @internal */
  _record(kind: LogEntry['kind'], device: Device, message: string): void {
    this._emit('log', this.#log.add({ kind, time: this.#clock.now, path: device.path, message }));
  }

  /** @internal Takes a peripheral out of the tree. */
  _remove(device: Device): void {
    removePeripheral(this, device);
  }

  #powerOff(detail: MachineEvents['shutdown']): void {
    if (this.#status === 'shutdown') return;
    this.#halt('shutdown');
    this._emit('shutdown', detail);
  }

  #halt(status: MachineStatus): void {
    this.#status = status;
    this[SCHEDULER].preempt();
  }

  #reset(kind: ResetKind, guest: boolean): void {
    if (!this.realized) throw new QomError('not-realized', `${this} cannot be reset before it is realized.`);
    this[SCHEDULER].deferred = undefined;
    settleInterrupts(this);
    reset(this, kind);
    if (this.#status === 'shutdown') this.#status = 'paused';
    this._emit('reset', { guest, kind });
  }
}

/** A machine with no devices, for a host that plugs in its own. */
export class EmptyMachine extends defineObject(Machine, {
  name: 'none-machine',
  description: 'An empty machine',
}) {}
