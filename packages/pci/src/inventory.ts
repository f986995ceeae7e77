import { barAddress, type Bar } from './config-layout.js';
import type { PciDevice } from './device.js';
import * as H from './header.js';

/** A BAR, as QMP's `query-pci` lists it. */
export interface PciRegionInfo {
  /** Its index. */
  readonly bar: number;
  /** Its space. */
  readonly type: 'io' | 'memory';
  /** Where it is decoded, or -1. */
  readonly address: number;
  /** Its length in bytes. */
  readonly size: number;
  /** For memory, whether it is prefetchable. */
  readonly prefetch?: boolean;
  /** For memory, whether it has 64 bits. */
  readonly mem_type_64?: boolean;
}

/** A function, as QMP's `query-pci` lists it. */
export interface PciFunctionInfo {
  /** Its slot. */
  readonly slot: number;
  /** Its number in the slot. */
  readonly function: number;
  /** Its class and subclass. */
  readonly class_info: { readonly class: number };
  /** Its ids. */
  readonly id: Readonly<Record<'vendor' | 'device' | 'subsystem-vendor' | 'subsystem', number>>;
  /** Its interrupt pin, from 1 for A, or zero. */
  readonly irq_pin: number;
  /** What the guest wrote to the interrupt line register, if there is a pin. */
  readonly irq?: number;
  /** The id that a user gave it, or nothing. */
  readonly qdev_id: string;
  /** Its BARs. */
  readonly regions: readonly PciRegionInfo[];
}

function describeBar(bar: Bar, config: Uint8Array): PciRegionInfo {
  const place = { bar: bar.index, address: barAddress(bar, config) ?? -1, size: bar.size };
  if (bar.type === 'io') return { ...place, type: 'io' };
  return { ...place, type: 'memory', prefetch: bar.prefetchable, mem_type_64: bar.type === 'memory64' };
}

export function describeFunction(device: PciDevice, devfn: number): PciFunctionInfo {
  const word = (offset: number): number => device.configRead(offset, 2);
  const pin = device.configRead(H.INTERRUPT_PIN, 1);
  return {
    slot: devfn >> 3,
    function: devfn & 7,
    class_info: { class: word(H.CLASS + 1) },
    id: {
      vendor: word(H.VENDOR),
      device: word(H.DEVICE),
      'subsystem-vendor': word(H.SUBSYSTEM_VENDOR),
      subsystem: word(H.SUBSYSTEM),
    },
    irq_pin: pin,
    ...(pin ? { irq: device.configRead(H.INTERRUPT_LINE, 1) } : {}),
    qdev_id: device.parent === device.machine.peripheral ? device.childName! : '',
    regions: device._bars.map((bar) => describeBar(bar, device.pciConfig)),
  };
}
