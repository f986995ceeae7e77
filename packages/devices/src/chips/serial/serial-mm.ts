import type { Width } from '@qom/ioport';
import { t } from '@qom/properties';
import {
  defineDevice,
  InDeviceTree,
  SysBusDevice,
  type DeviceTreeNode,
  type OutputLine,
} from '../../index.js';
import { Uart } from './uart.js';

/** A 16550A in memory space. An access of any width reaches one register, in its least significant byte. */
export class SerialMm extends defineDevice(SysBusDevice, {
  name: 'serial-mm',
  description: 'A memory-mapped 16550A serial port',
  interfaces: [InDeviceTree],
  properties: {
    serial: { type: t.child(Uart), description: 'The UART' },
    chardev: { alias: 'serial.chardev' },
    baudbase: { alias: 'serial.baudbase' },
    regshift: {
      type: t.uint8.range(0, 12),
      default: 0,
      description: 'The registers are 2 to this power bytes apart',
    },
    endianness: {
      type: t.enum(['little', 'big']),
      default: 'little',
      description: 'The byte order of an access wider than a byte',
    },
    size: { type: t.size, access: 'computed', description: 'How many bytes of memory space it takes' },
  },
  regions: { registers: { size: 'size', description: "The UART's registers, spaced out" } },
}) {
  /** The UART's interrupt. */
  get irq(): OutputLine {
    return this.serial.irq;
  }

  /** How many bytes of memory space it takes. */
  get size(): number {
    return 8 << this.regshift;
  }

  /** Reads the register that `offset` falls in. */
  read(offset: number, width: Width): number {
    return this.serial.read(offset >> this.regshift) << this.#lane(width);
  }

  /** Writes the register that `offset` falls in. */
  write(offset: number, width: Width, value: number): void {
    this.serial.write(offset >> this.regshift, 1, (value >>> this.#lane(width)) & 0xff);
  }

  /** Reads one register with an access of eight bytes. */
  read64(offset: number): bigint {
    return BigInt(this.read(offset, 1)) << BigInt(this.#lane(8));
  }

  /** Writes one register with an access of eight bytes. */
  write64(offset: number, value: bigint): void {
    this.write(offset, 1, Number((value >> BigInt(this.#lane(8))) & 0xffn));
  }

  /** The UART's name for the register. */
  override registerName(region: string, offset: number, isWrite: boolean): string | undefined {
    if (region !== 'registers') return super.registerName(region, offset, isWrite);
    return this.serial.registerName(region, offset >> this.regshift, isWrite);
  }

  /** Its node in a device tree. A 16550A's clock runs at 16 times its highest baud rate. */
  deviceTreeNode(): DeviceTreeNode {
    const hertz = 16 * this.serial.baudbase;
    const properties = {
      'clock-frequency': hertz < 2 ** 32 ? hertz : BigInt(hertz),
      'reg-shift': this.regshift || undefined,
      'big-endian': this.endianness === 'big',
    };
    return { name: 'serial', compatible: 'ns16550a', properties };
  }

  /** Where the register's bits are in a value on the little-endian bus. */
  #lane(width: number): number {
    return this.endianness === 'big' ? 8 * (width - 1) : 0;
  }
}
