import type { Machine } from '@qom/devices';
import { is } from '@qom/kernel';
import { Bootable } from '../loaders/bootable.js';
import type { Image } from '../loaders/program.js';
import { imageLimit } from '../loaders/read-image.js';
import { isCommandItem, machineItem, type Argument } from './board.js';
import { readInput } from './host/files.js';
import type { CommandLine } from './options/command-line.js';
import { findFirmware } from './options/firmware-path.js';

type Software = 'bios' | 'kernel' | 'initrd' | 'append' | 'dtb';

/** The software that a command line names, with options of their own or as items of `-machine`. */
export function imagesIn(machine: Machine, line: CommandLine): Partial<Record<Software, Argument>> {
  const argument = (name: Software, item: string = name): Argument | undefined => {
    const option = line.last(name);
    if (option) return { option, text: option.text };
    return isCommandItem(machine.constructor as typeof Machine, item) ? machineItem(line, item) : undefined;
  };
  let bios = argument('bios', 'firmware');
  if (bios && bios.text !== 'default' && bios.text !== 'none')
    bios = { ...bios, text: findFirmware(line, bios.text) };
  return {
    bios: bios?.text === 'default' ? undefined : bios,
    kernel: argument('kernel'),
    initrd: argument('initrd'),
    append: argument('append'),
    dtb: argument('dtb'),
  };
}

/** Reads a file that is to go in a machine's memory. */
export function imageFile(machine: Machine, what: string, path: string): Image {
  return { name: path, bytes: readInput(what, path, imageLimit(machine), 'it is too big for RAM') };
}

/** Loads the machine's software, if it takes any, and gives it the reset that it starts from. */
export function boot(machine: Machine, line: CommandLine): void {
  const { bios, kernel, initrd, append, dtb } = imagesIn(machine, line);
  if (!is(machine, Bootable)) {
    const unwanted = kernel ?? initrd ?? append ?? dtb ?? (bios?.text === 'none' ? undefined : bios);
    const advice = 'Try -M virt or -device loader, or let the board implement Bootable.';
    if (unwanted) throw unwanted.option.refuse(`'${machine.type.name}' runs no software. ${advice}`);
    return machine.reset();
  }
  const read = (what: string, given: Argument | undefined): Image | undefined =>
    given?.option.blaming(() => imageFile(machine, what, given.text));
  machine.boot({
    bios: bios?.text === 'none' ? 'none' : read('the firmware', bios),
    kernel: read('the kernel', kernel),
    initrd: read('the initrd', initrd),
    append: append?.text,
    dtb: read('the device tree', dtb),
  });
}
