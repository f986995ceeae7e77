import { cpusOf, t, type Machine } from '@qom/devices';
import { SerialMm, TestFinisher } from '@qom/devices/chips';
import { Clint } from '@qom/riscv';
import { endOf, ImageFile, type Extent, type Program } from '../../loaders/program.js';
import { firstPlaced } from '../parts.js';
import { SBI_IMAGE } from './sbi-image.js';

// These two agree with the firmware's link.ld and its `struct board`.
const SIZE = 32 * 2 ** 10;
const BOARD_AT = 8;

/** Our SBI firmware at the start of RAM, told where this machine's devices are. */
export function sbiFirmware(machine: Machine, ram: Extent): Program {
  const file = new ImageFile('The built-in SBI firmware', t.bytes().fromJson(SBI_IMAGE));
  const uart = firstPlaced(machine, SerialMm);
  const board = [
    cpusOf(machine).length,
    endOf(ram),
    firstPlaced(machine, Clint)?.address,
    uart?.address,
    uart?.regshift,
    firstPlaced(machine, TestFinisher)?.address,
  ];
  board.forEach((value = 0, i) => file.view.setBigUint64(BOARD_AT + 8 * i, BigInt(value), true));
  return file.program('raw', [{ address: ram.address, size: SIZE, data: file.bytes }]);
}
