import { t } from '@qom/properties';

/** A base address register, which shows one region. Its size is the region's, rounded up to a power of two. */
export interface BarDeclaration {
  /** The region's field, or `child.field` for a child's. */
  readonly region: string;
  /** Its space and width; `memory`, with 32 bits, if left out. A `memory64` also takes the next index. */
  readonly type?: 'memory' | 'memory64' | 'io';
  /** Whether reading the memory has no side effects. */
  readonly prefetchable?: boolean;
  /** Which of the six it is; by default the one after the last. */
  readonly index?: number;
}

/** An entry in the list of capabilities, with either `data` or a `region`. */
export interface CapabilityDeclaration {
  /** Its id, such as 0x09 for a vendor's own. */
  readonly id: number;
  /** The constant bytes that follow the id and the pointer to the next. */
  readonly data?: readonly number[];
  /** The region that serves it. Offsets count from the id, and bytes 0 and 1 never reach the region. */
  readonly region?: string;
  /** Where it starts, a multiple of 4 from 0x40; by default the first place that it fits. */
  readonly offset?: number;
}

/** What a PCI function shows in its configuration space. */
export interface PciDeclaration {
  /** The vendor's id. */
  readonly vendor: number;
  /** The device's id. */
  readonly device: number;
  /** The class, subclass and programming interface, a byte each; 0xff0000, no class, if left out. */
  readonly class?: number;
  /** The revision; zero if left out. */
  readonly revision?: number;
  /** The card's vendor; QEMU's 0x1af4 if left out. */
  readonly subsystemVendor?: number;
  /** The card's id; QEMU's 0x1100 if left out. */
  readonly subsystem?: number;
  /** The pin that the device's `irq` output drives; `A` if left out. */
  readonly pin?: 'A' | 'B' | 'C' | 'D';
  /** How many message-signalled interrupts it has: a power of two up to 32. This adds the MSI capability. */
  readonly msi?: number;
  /** Its base address registers. */
  readonly bars?: readonly BarDeclaration[];
  /** Its capabilities, in the order that a driver finds them. */
  readonly capabilities?: readonly CapabilityDeclaration[];
  /** Regions that serve registers of its own in configuration space, from 0x40, outside any capability. */
  readonly config?: readonly { readonly offset: number; readonly region: string }[];
}

const { optional, struct, array } = t;
const deviceSpecific = t.uint8.range(0x40, 0xff);

export const declarationType = struct({
  vendor: t.uint16.range(0, 0xfffe),
  device: t.uint16,
  class: optional(t.uint32.range(0, 0xff_ffff)),
  revision: optional(t.uint8),
  subsystemVendor: optional(t.uint16),
  subsystem: optional(t.uint16),
  pin: optional(t.enum(['A', 'B', 'C', 'D'])),
  msi: optional(t.uint8.range(1, 32)),
  bars: optional(
    array(
      struct({
        region: t.string,
        type: optional(t.enum(['memory', 'memory64', 'io'])),
        prefetchable: optional(t.bool),
        index: optional(t.uint8.range(0, 5)),
      }),
    ),
  ),
  capabilities: optional(
    array(
      struct({
        id: t.uint8,
        data: optional(array(t.uint8)),
        region: optional(t.string),
        offset: optional(deviceSpecific),
      }),
    ),
  ),
  config: optional(array(struct({ offset: deviceSpecific, region: t.string }))),
});
