import { AliasRegion, type Mapping, type Region, type Width } from '@qom/ioport';
import { descendants, is, isSubtype, QomError } from '@qom/kernel';
import { setProperties, type OptionsOf } from '@qom/properties';
import type { Clock } from '../time/clock.js';
import { Bus } from '../device/bus.js';
import { Device } from '../device/device.js';
import { benchOf } from '../device/test-bench.js';
import { IsaBridge, IsaBus, IsaDevice } from '../buses/isa.js';
import { layoutOf } from '../device/layout.js';
import { InputLine, Line } from '../lines/lines.js';
import { EmptyMachine, Machine } from '../machine/machine.js';
import { SysBusDevice } from '../buses/system-bus.js';

/** A concrete device class. */
export type DeviceClass<D extends Device = Device> = new (options: never) => D;

/**
 * A device's options, or a function that makes them. The function may first give the machine what the
 * device needs, such as a bus of your own or something to link to.
 */
export type MountOptions<C extends DeviceClass> = OptionsOf<C> | ((machine: Machine) => OptionsOf<C>);

/** A record of a line's changes. */
export interface Probe {
  /** The line's level now. */
  readonly level: boolean;
  /** Each change since the probe was attached, oldest first. */
  readonly changes: readonly { readonly time: number; readonly level: boolean }[];
}

const DEFAULT_PORT = 0x300;
const DEFAULT_ADDRESS = 0x1000_0000;
/** Where regions go that the device leaves unmapped. */
const SPARE_ADDRESS = 2 ** 40;
const SYSTEM_INTERRUPTS = 64;
/** RAM, unmapped, for a device that uses `machine.ram`. */
const RAM_SIZE = 0x1_0000;

/** A device and the devices inside it. */
export function familyOf(device: Device): Device[] {
  return [...descendants(device)].filter((object) => is(object, Device));
}

/** All whose state is a device's business: itself, the devices and buses inside it, and the bus that it is on. */
export function statefulOf(device: Device): (Device | Bus)[] {
  const all = [...descendants(device), device.parentBus];
  return all.filter((object) => is(object, Device) || is(object, Bus));
}

export const regionsOf = (device: Device): Region[] =>
  familyOf(device).flatMap((each) => each._life.parts.regions);

function makeBoard<C extends DeviceClass>(type: C, options: MountOptions<C> | undefined): Machine {
  const Board = type as DeviceClass as new (options?: object) => Machine;
  if (typeof options !== 'function') return new Board(options);
  const board = new Board();
  setProperties(board, options(board) as never);
  return board;
}

/** Makes a machine for a device, and the device, which is not plugged in yet. A board is both, and is not realized yet. */
export function prepare<C extends DeviceClass>(
  type: C,
  options?: MountOptions<C>,
): [Machine, InstanceType<C>] {
  if (typeof type !== 'function') throw new QomError('bad-value', `The test kit takes a class, not ${type}.`);
  if (type.prototype instanceof Machine) {
    const board = makeBoard(type, options);
    return [board, board as InstanceType<C>];
  }
  const machine = new EmptyMachine({ ramSize: RAM_SIZE });
  machine.realize();
  machine.systemBus.routeInterrupts(
    Array.from({ length: SYSTEM_INTERRUPTS }, (_, i) => new InputLine('irq', undefined, i)),
  );
  const { bus } = layoutOf(type.prototype);
  if (bus && isSubtype(IsaBus, bus)) machine.plug(new IsaBridge(), { id: 'bridge' });
  const device: Device = machine.create(
    type,
    (typeof options === 'function' ? options(machine) : options) as never,
  );
  const bench = benchOf(device);
  if (!bus || !machine.buses.some((each) => is(each, bus))) bench?.provide(machine);
  bench?.complete?.(device);
  if (device._life.parts.regions.length > 0) {
    if (is(device, IsaDevice)) setProperties(device, { iobase: device.iobase ?? DEFAULT_PORT });
    if (is(device, SysBusDevice)) setProperties(device, { address: device.address ?? DEFAULT_ADDRESS });
  }
  return [machine, device as InstanceType<C>];
}

/** One device in a machine of its own, with a clock that moves only when it is told to. */
export class Rig<D extends Device = Device> implements Disposable {
  /** The device, at `/machine/peripheral/device`. A board is the machine itself. */
  readonly device: D;
  /** The machine around it. */
  readonly machine: Machine;
  /** The machine's clock. */
  readonly clock: Clock;
  /** Aliases of the regions that began unmapped. The device does not see them, and so may map those as it likes. */
  readonly #spares = new Map<Region, Mapping>();

  /** @internal */
  constructor(machine: Machine, device: D) {
    this.machine = machine;
    this.clock = machine.clock;
    this.device = device;
    if ((device as Device) === machine) machine.realize();
    else machine.plug(device, { id: 'device' });
    let spare = SPARE_ADDRESS;
    for (const region of regionsOf(device).filter(({ mappings }) => mappings.length === 0)) {
      const alias = new AliasRegion(region, { name: region.name });
      this.#spares.set(region, machine.memory.map(spare, alias));
      spare += region.size;
    }
    machine.on('unrealize', (gone) => {
      if (gone !== device) return;
      for (const { region } of this.#spares.values()) region.unmap();
      this.#spares.clear();
    });
  }

  /** Reads through the bus, at an offset in `region`; by default, the first of the device or of a child. */
  read(offset: number, width: Width = 1, region?: Region): number {
    const { space, base } = this.#mapping(region);
    return space.read(base + offset, width);
  }

  /** Writes through the bus, at an offset in `region`; by default, the first of the device or of a child. */
  write(offset: number, width: Width, value: number, region?: Region): void {
    if (typeof value !== 'number')
      throw new QomError('bad-value', 'write takes an offset, a width and a value.');
    const { space, base } = this.#mapping(region);
    space.write(base + offset, width, value);
  }

  /** Starts recording a line's changes. */
  probe(line: Line): Probe {
    if (!(line instanceof Line))
      throw new QomError('bad-value', `probe takes a line, such as rig.device.irq, not ${line}.`);
    const changes: Probe['changes'][number][] = [];
    line.watch((level) => changes.push({ time: this.clock.now, level }));
    return {
      changes,
      get level() {
        return line.level;
      },
    };
  }

  /** Releases the machine at the end of a `using` block. */
  [Symbol.dispose](): void {
    this.machine.dispose();
  }

  /** @internal Where a region can be reached now, if anywhere. */
  _find(region: Region): Mapping | undefined {
    return region.mappings[0] ?? this.#spares.get(region);
  }

  #mapping(region: Region | undefined = regionsOf(this.device)[0]): Mapping {
    const mapping = region && this._find(region);
    if (mapping) return mapping;
    throw new QomError('not-mapped', region ? `${region} is not mapped.` : `${this.device} has no region.`);
  }
}

/**
 * Mounts a device in a machine of its own, realized and reset. It gets its bus, which for all but the ISA and
 * system buses comes from its class's `TestBench`, and an address if it is given none. A board is its own machine.
 */
export function mount<C extends DeviceClass>(type: C, options?: MountOptions<C>): Rig<InstanceType<C>> {
  const rig = new Rig(...prepare(type, options));
  benchOf(rig.device)?.start?.(rig.device);
  return rig;
}
