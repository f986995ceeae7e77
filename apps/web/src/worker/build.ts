// Builds the machine that a setup describes, as the command does for its options.
import { describeDevice, Machine, MemoryDrive, SysBusDevice, type Device } from '@qom/devices';
import { I2cBus, I2cOcores, I2cTarget } from '@qom/i2c';
import { create, is, isSubtype, Registry, typeInfo } from '@qom/kernel';
import { Bootable, builtinTypes, diskFormatOf, type BootImages, type Image } from '@qom/machine';
import { addDevice, findType, parseOptions } from '@qom/monitor';
import { listProperties, readOptions, setProperty } from '@qom/properties';
import { VirtioBlkPci } from '@qom/virtio';
import type { Board, Setup } from '../common/model.js';
import { PageConsole } from './console.js';
import { readFile } from './files.js';
import type { Exported } from './plugin.js';

/** Places that are free on `virt`, for a device that names none and for the controller of an I2C target. */
const FREE_ADDRESS = 0x400_0000;
const I2C_CONTROLLER = { address: 0x410_0000, irqNumber: 13 };

/** A machine that has been reset, and has not run. */
export interface Built {
  readonly machine: Machine;
  readonly console: PageConsole;
  readonly exported: Exported | undefined;
  /** The user's device. */
  readonly own: Device | undefined;
}

/** Adds the peripherals to a board, and gives the user's own. */
export type Populate = (machine: Machine, exported: Exported | undefined) => Device | undefined;

/** The id of the drive that holds the user's disk. */
export const DISK = 'disk';

/** The name that users type for a type of board. */
export const boardName = (type: string): string => type.replace(/-machine$/, '');

/** The boards that can be chosen. */
export function listBoards(): Board[] {
  return builtinTypes
    .filter((type) => isSubtype(type, Machine) && !typeInfo(type).abstract)
    .map(typeInfo)
    .map(({ name, description }) => ({ name: boardName(name), description }));
}

function plugOwn(machine: Machine, { device }: Exported, text: string): Device {
  // A board file or a line of 'devices' may have placed it already.
  const placed = [...machine.devices].find((each) => is(each, device));
  if (placed) return placed;
  const { name, properties, regions } = describeDevice(device);
  const { values, form } = parseOptions(text);
  const hasPlace = properties.find((each) => each.name === 'addr')?.default != null;
  const needsPlace = isSubtype(device, SysBusDevice) && regions.length > 0 && !hasPlace;
  if (isSubtype(device, I2cTarget) && !machine.buses.some((bus) => is(bus, I2cBus)))
    machine.plug(machine.create(I2cOcores, I2C_CONTROLLER), { id: 'i2c-controller' });
  const implied = { id: name, ...(needsPlace && { addr: FREE_ADDRESS }) };
  return addDevice(machine, { values: { ...implied, ...values, driver: name }, form });
}

const populateFrom =
  ({ devices = '', plugin }: Setup): Populate =>
  (machine, exported) => {
    for (const line of devices.split('\n').map((each) => each.trim()))
      if (line) addDevice(machine, line.replace(/^-device\s+/, ''));
    const own = exported && plugOwn(machine, exported, plugin!.options);
    const drive = machine.objects.children.get(DISK);
    if (is(drive, MemoryDrive) && !drive.user) machine.plug(machine.create(VirtioBlkPci, { drive }));
    return own;
  };

async function readImages({ bios, kernel, initrd, append }: Setup): Promise<BootImages> {
  const read = async (file: File | undefined): Promise<Image | undefined> =>
    file && { name: file.name, bytes: await readFile(file) };
  return {
    bios: await read(bios),
    kernel: await read(kernel),
    initrd: await read(initrd),
    append: append || undefined,
  };
}

async function readDisk(file: File): Promise<Uint8Array> {
  const bytes = await readFile(file);
  const format = diskFormatOf(bytes);
  if (!format) return bytes;
  throw new Error(`The disk '${file.name}' is in the format '${format}'. Convert it to a raw image first.`);
}

function boot(machine: Machine, images: BootImages): void {
  if (is(machine, Bootable)) return machine.boot(images);
  if (Object.values(images).some(Boolean))
    throw new Error(`'${machine.type.name}' runs no software. Choose the board 'virt', or remove the files.`);
  machine.reset();
}

/** Builds a machine, or throws and leaves nothing behind. */
export async function build(setup: Setup, populate: Populate = populateFrom(setup)): Promise<Built> {
  const exported = setup.plugin && (await (await import('./plugin.js')).loadPlugin(setup.plugin));
  const types = new Registry([...builtinTypes, ...(exported?.types ?? [])]);
  const images = await readImages(setup);
  const contents = setup.disk && (await readDisk(setup.disk));
  const type = setup.boardFiles
    ? await (await import('./board-file.js')).readBoardFiles(setup.boardFiles, types)
    : findType(types, 'board', setup.board);
  const { values, form } = parseOptions(setup.options ?? '');
  const machine = create(type, readOptions(type, values, form));
  try {
    machine.types.register(...types.list());
    machine.clock.epoch = Date.now();
    const console = machine.addChardev('serial0', new PageConsole());
    if (listProperties(type).some(({ name }) => name === 'serial0')) setProperty(machine, 'serial0', console);
    if (contents) machine.addObject(DISK, new MemoryDrive({ contents }));
    machine.realize();
    const own = populate(machine, exported);
    boot(machine, images);
    return { machine, console, exported, own };
  } catch (error) {
    machine.dispose();
    throw error;
  }
}
