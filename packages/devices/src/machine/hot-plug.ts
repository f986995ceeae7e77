import { is, QomError } from '@qom/kernel';
import { ColdPlugBus, type Bus } from '../device/bus.js';
import { Device } from '../device/device.js';
import { checkCanUnrealize, chooseBus, install } from '../device/lifecycle.js';
import { checkInstance, checkOptions } from '../support/arguments.js';
import { checkId } from './ids.js';
import type { Machine } from './machine.js';

/** How to plug a device in. */
export interface PlugOptions {
  /** Its name under `/machine/peripheral`. Without one it is numbered under `/machine/peripheral-anon`. */
  readonly id?: string;
  /** Its bus; by default the first of the kind that it needs. */
  readonly bus?: Bus;
  /** Whether a monitor is asking, which a {@link ColdPlugBus} refuses even before the machine has started. */
  readonly hot?: boolean;
}

function checkHotpluggable(machine: Machine, bus: Bus | undefined): void {
  const isOpen = bus?.hotpluggable !== false || machine.status === 'prelaunch';
  if (is(bus, ColdPlugBus))
    throw new QomError('not-pluggable', `Bus '${bus.childName}' does not support hotplugging`);
  if (isOpen) return;
  throw new QomError('not-pluggable', `${bus} cannot be changed once the machine has started.`);
}

export function plug<T extends Device>(machine: Machine, device: T, options: PlugOptions): T {
  checkInstance(device, Device, 'plug');
  try {
    checkOptions(options, ['id', 'bus', 'hot'], 'plug');
    if (options.hot || machine.status !== 'prelaunch')
      checkHotpluggable(machine, chooseBus(device, machine, options.bus));
  } catch (error) {
    device.dispose();
    throw error;
  }
  const { id, bus } = options;
  if (id === undefined) return install(machine.peripheralAnon, 'device[*]', device, bus);
  return install(machine.peripheral, checkId(machine.peripheral, id, device), device, bus);
}

export function unplug(machine: Machine, device: Device): void {
  if (!machine.isPeripheral(device)) {
    const message = `${device} was not plugged into this machine, so it cannot be unplugged.`;
    throw new QomError('not-pluggable', message);
  }
  if (machine.status !== 'prelaunch') checkHotpluggable(machine, device.parentBus);
  checkCanUnrealize(device);
  removePeripheral(machine, device);
}

/** Takes a peripheral out of the tree, whatever its bus allows. */
export function removePeripheral(machine: Machine, device: Device): void {
  const { path, parent, childName } = device;
  try {
    parent!.removeChild(childName!);
  } finally {
    machine._emit('unplug', { id: parent === machine.peripheral ? childName : undefined, path });
  }
}
