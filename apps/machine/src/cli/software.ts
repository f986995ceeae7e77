import type { Machine } from '@qom/devices';
import { is } from '@qom/kernel';
import { Virt } from '../boards/virt.js';
import type { Image } from '../boards/virt/images.js';
import { machineItem, type Argument } from './board.js';
import { readInput } from './host/files.js';
import type { CommandLine } from './options/command-line.js';
import { findFirmware } from './options/firmware-path.js';

/** How much larger than RAM a file may be. An ELF file has symbols and more that are not loaded. */
const ELF_ALLOWANCE = 256 * 2 ** 20;

/** The firmware and the kernel that a command line names. */
export function imagesIn(line: CommandLine): { bios?: Argument; kernel?: Argument } {
  const argument = (name: 'bios' | 'kernel', item: string): Argument | undefined => {
    const option = line.last(name);
    return option ? { option, text: option.text } : machineItem(line, item);
  };
  let bios = argument('bios', 'firmware');
  if (bios && bios.text !== 'default' && bios.text !== 'none')
    bios = { ...bios, text: findFirmware(line, bios.text) };
  return { bios: bios?.text === 'default' ? undefined : bios, kernel: argument('kernel', 'kernel') };
}

/** Loads the machine's software, if it takes any, and gives it the reset that it starts from. */
export function boot(machine: Machine, line: CommandLine): void {
  const { bios, kernel } = imagesIn(line);
  if (!is(machine, Virt)) {
    const unwanted = kernel ?? (bios?.text === 'none' ? undefined : bios);
    if (unwanted) throw unwanted.option.refuse(`'${machine.type.name}' runs no software. Try -M virt.`);
    return machine.reset();
  }
  const read = (what: string, { option, text }: Argument): Image => ({
    name: text,
    bytes: option.blaming(() =>
      readInput(what, text, machine.ramSize + ELF_ALLOWANCE, 'it is too big for RAM'),
    ),
  });
  machine.boot({
    bios: bios && (bios.text === 'none' ? 'none' : read('the firmware', bios)),
    kernel: kernel && read('the kernel', kernel),
  });
}
