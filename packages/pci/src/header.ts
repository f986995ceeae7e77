// The type 0 configuration header, from the PCI Local Bus Specification 3.0, section 6.1.

export const CONFIG_SIZE = 0x100;
export const BAR_COUNT = 6;

export const VENDOR = 0x00;
export const DEVICE = 0x02;
export const COMMAND = 0x04;
export const STATUS = 0x06;
export const REVISION = 0x08;
export const CLASS = 0x09;
export const CACHE_LINE = 0x0c;
export const HEADER_TYPE = 0x0e;
export const BAR0 = 0x10;
export const SUBSYSTEM_VENDOR = 0x2c;
export const SUBSYSTEM = 0x2e;
export const CAPABILITIES = 0x34;
export const INTERRUPT_LINE = 0x3c;
export const INTERRUPT_PIN = 0x3d;
export const HEADER_SIZE = 0x40;

export const Command = { io: 0x1, memory: 0x2, master: 0x4, serr: 0x100, maskIntx: 0x400 } as const;
export const Status = { interrupt: 0x08, capabilities: 0x10 } as const;
export const MULTIFUNCTION = 0x80;

/** The MSI capability, in its 64-bit form (section 6.8.1): its id, its size and its registers' offsets. */
export const Msi = { id: 0x05, size: 14, control: 2, address: 4, data: 12 } as const;
export const MsiControl = { enable: 0x01, granted: 0x70, wide: 0x80 } as const;

const NAMES: Readonly<Record<number, string>> = {
  [VENDOR]: 'vendor',
  [DEVICE]: 'device',
  [COMMAND]: 'command',
  [STATUS]: 'status',
  [REVISION]: 'revision',
  [CLASS]: 'class',
  [CACHE_LINE]: 'cache-line',
  [HEADER_TYPE]: 'header-type',
  [SUBSYSTEM_VENDOR]: 'subsystem-vendor',
  [SUBSYSTEM]: 'subsystem',
  [CAPABILITIES]: 'capabilities',
  [INTERRUPT_LINE]: 'interrupt-line',
  [INTERRUPT_PIN]: 'interrupt-pin',
};

export const hex = (value: number | bigint): string => `0x${value.toString(16)}`;

/** What traces call the register at an offset. */
export function nameAt(offset: number): string {
  const bar = (offset - BAR0) / 4;
  return NAMES[offset] ?? (Number.isInteger(bar) && bar >= 0 && bar < BAR_COUNT ? `bar${bar}` : hex(offset));
}

/** What a read gives when nothing answers. */
export const allOnes = (width: number): number => -1 >>> (32 - 8 * width);
