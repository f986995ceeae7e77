import type { Direction } from '@qom/ioport';
import { defineInterface, is } from '@qom/kernel';
import type { DmaOwner, DmaRequest, DmaSpace } from '../dma/dma.js';
import type { Device } from './device.js';

/**
 * A bus that stands between its devices and memory. On any other bus, a device reaches what the bus's
 * controller would, and in the end the machine's memory.
 */
export interface DmaBus {
  /** The space for a device's next transfer or, to refuse it, the reason: `bus mastering is off`. */
  dmaSpace(device: Device): DmaSpace | string;
}

/** The run-time token of the interface. */
export const DmaBus = defineInterface<DmaBus>({
  name: 'dma-bus',
  description: 'Gives its devices an address space for DMA',
  methods: ['dmaSpace'],
});

/** Sees a transfer before it happens, and answers true to make it fail. */
export type DmaInterceptor = (request: DmaRequest) => boolean;

/** Shows `interceptor` every transfer through a device's `masters`, until the returned function is called. */
export function interceptDma(device: Device, interceptor: DmaInterceptor): () => void {
  const entry: DmaInterceptor = (request) => interceptor(request);
  const interceptors = (device._life.interceptors ??= new Set());
  interceptors.add(entry);
  return () => void interceptors.delete(entry);
}

/** Takes a device's transfers to its bus. */
export class Master implements DmaOwner {
  constructor(private readonly device: Device) {}

  space(): DmaSpace | string {
    const { machine } = this.device._life;
    if (!machine) return 'the device is not realized';
    for (let master: Device | undefined = this.device; master;) {
      const { bus, holder }: Device['_life'] = master._life;
      if (is(bus, DmaBus)) return bus.dmaSpace(master);
      // A bus is the child of its controller.
      master = bus && (bus.parent as Partial<Device>)._life ? (bus.parent as Device) : holder;
    }
    return machine.memory;
  }

  transfer(direction: Direction, address: number, data: Uint8Array): string | undefined {
    const { guard, interceptors } = this.device._life;
    if (interceptors?.size) {
      const request = { direction, address, length: data.length };
      if ([...interceptors].filter((fails) => fails(request)).length) return 'a fault was injected';
    }
    const space = this.space();
    if (typeof space === 'string') return space;
    const outer = guard.beginTransfer();
    try {
      const complete =
        direction === 'read' ? space.readBytes(address, data) : space.writeBytes(address, data);
      return complete ? undefined : 'it is unmapped or was refused';
    } finally {
      guard.endTransfer(outer);
    }
  }

  guestError(message: string): void {
    this.device.guestError(message);
  }
}
