import { t } from '@qom/devices';
import type { Infer } from '@qom/properties';
import { ringState } from '../queue/ring.js';

/** The bits of the device status (virtio 1.2, section 2.1). */
export const Status = { acknowledge: 1, driver: 2, driverOk: 4, featuresOk: 8, needsReset: 0x40 } as const;

/** The bits of the interrupt status. */
export const Interrupt = { queue: 1, configuration: 2 } as const;

/** What every virtio device remembers, whatever its transport. */
export const virtioState = /* @__PURE__ */ t.struct({
  status: t.uint8,
  broken: t.bool,
  interrupts: t.uint8,
  generation: t.uint8,
  /** The features that the driver accepted: the low 32, then the high. */
  accepted: t.array(t.uint32, { length: 2 }),
  offeredSelect: t.uint32,
  acceptedSelect: t.uint32,
  queueSelect: t.uint16,
  rings: t.array(ringState),
});

export type VirtioState = Infer<typeof virtioState>;
