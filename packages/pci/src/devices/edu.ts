import { defineDevice, MS, t, type Width } from '@qom/devices';
import { PciDevice } from '../device.js';
import { hex } from '../header.js';

// Written from the specification of QEMU's educational device, and from what that device is seen to do.

const [IDENTITY, LIVENESS, FACTORIAL, STATUS, PENDING, RAISE, ACKNOWLEDGE] = [
  0, 4, 8, 0x20, 0x24, 0x60, 0x64,
];
const DMA_REGISTERS = { 0x80: 'source', 0x88: 'destination', 0x90: 'count', 0x98: 'command' } as const;
const FIRST_WIDE_REGISTER = 0x80;
const VERSION_1_0 = 0x0100_00ed;
const INTERRUPT_ON_FACTORIAL = 0x80;
const [DMA_RUNNING, DMA_TO_MEMORY, INTERRUPT_ON_DMA] = [1n, 2n, 4n];
const [FACTORIAL_DONE, DMA_DONE] = [0x1, 0x100];
const BUFFER = { address: 0x4_0000n, size: 0x1000 };
const DMA_TIME = 100 * MS;

const dmaRegisterAt = (offset: number): (typeof DMA_REGISTERS)[keyof typeof DMA_REGISTERS] | undefined =>
  DMA_REGISTERS[offset as keyof typeof DMA_REGISTERS];

/** The low 32 bits of n!, which are zero from 34 on. */
function factorial(n: number): number {
  let product = 1;
  for (let factor = 2; factor <= n && product !== 0; factor++) product = Math.imul(product, factor);
  return product >>> 0;
}

/** QEMU's device for learning to write drivers: a few registers, an interrupt and a DMA engine. */
export class Edu extends defineDevice(PciDevice, {
  name: 'edu',
  description: 'A device for learning to write drivers, with an interrupt and DMA',
  pci: {
    vendor: 0x1234,
    device: 0x11e8,
    class: 0x00_ff00,
    revision: 0x10,
    msi: 1,
    bars: [{ region: 'registers' }],
  },
  properties: {
    dmaMask: {
      name: 'dma_mask',
      type: t.uint64,
      default: 0x0fff_ffffn,
      access: 'writable',
      description: 'The bits of an address that its DMA can drive',
    },
  },
  state: {
    liveness: { type: t.uint32, description: 'The inverse of what was last written to it' },
    factorial: { type: t.uint32, description: 'The factorial of what was last written to it' },
    status: { type: t.uint32, description: 'Bit 7 asks for an interrupt after a factorial' },
    pending: { type: t.uint32, description: 'The causes of the interrupt' },
    source: { type: t.uint64, description: 'Where DMA reads' },
    destination: { type: t.uint64, description: 'Where DMA writes' },
    count: { type: t.uint64, description: 'How many bytes DMA moves' },
    command: {
      type: t.uint64,
      description: 'Bit 0 runs DMA, bit 1 makes it write memory, and bit 2 interrupt',
    },
    buffer: { type: t.bytes(BUFFER.size), description: 'What DMA knows as the addresses from 0x40000' },
  },
  masters: { dma: 'Copies between memory and the buffer' },
  outputs: { irq: 'High while any cause is pending' },
  timers: { transfer: 'The end of the DMA transfer' },
  regions: {
    registers: {
      size: 0x10_0000,
      description: 'Its registers, in BAR 0',
      names: {
        ...{ [IDENTITY]: 'identity', [LIVENESS]: 'liveness', [FACTORIAL]: 'factorial', [STATUS]: 'status' },
        ...{ [PENDING]: 'pending', [RAISE]: 'raise', [ACKNOWLEDGE]: 'acknowledge', ...DMA_REGISTERS },
      },
    },
  },
}) {
  /** Reads a register. */
  read(offset: number, width: Width): number {
    if (width < 4) return this.#refuse(`Read of ${width} bytes at`, offset, 0);
    if (offset === IDENTITY) return VERSION_1_0;
    if (offset === LIVENESS) return this.liveness;
    if (offset === FACTORIAL) return this.factorial;
    if (offset === STATUS) return this.status;
    if (offset === PENDING) return this.pending;
    const register = dmaRegisterAt(offset);
    return register ? Number(this[register] & 0xffff_ffffn) : this.#refuse('Read of', offset, 0xffff_ffff);
  }

  /** Writes a register. Four bytes replace the whole of a DMA register. */
  write(offset: number, width: Width, value: number): void {
    if (width < 4) this.#refuse(`Write of ${width} bytes at`, offset, 0);
    else if (offset >= FIRST_WIDE_REGISTER) this.write64(offset, BigInt(value));
    else if (offset === LIVENESS) this.liveness = ~value >>> 0;
    else if (offset === FACTORIAL) this.#compute(value);
    else if (offset === STATUS) this.status = value & INTERRUPT_ON_FACTORIAL;
    else if (offset === RAISE) this.#raise(value);
    else if (offset === ACKNOWLEDGE) this.pending = (this.pending & ~value) >>> 0;
    else this.#refuse('Write to', offset, 0);
    this.updateLines();
  }

  /** Reads a DMA register whole. */
  read64(offset: number): bigint {
    const register = dmaRegisterAt(offset);
    return register ? this[register] : this.#refuse('Read of 8 bytes at', offset, 2n ** 64n - 1n);
  }

  /** Writes a DMA register, unless a transfer is running. */
  write64(offset: number, value: bigint): void {
    const register = dmaRegisterAt(offset);
    if (!register) this.#refuse(offset < FIRST_WIDE_REGISTER ? 'Write of 8 bytes at' : 'Write to', offset, 0);
    else if (this.command & DMA_RUNNING) this.guestError(`The DMA ${register} was written during a transfer`);
    else if (register !== 'command') this[register] = value;
    else if (value & DMA_RUNNING) {
      this.command = value;
      this.transfer.startIn(DMA_TIME);
    }
  }

  /** Moves the bytes, and ends the transfer whether or not they could be moved. */
  onTransfer(): void {
    const toMemory = this.command & DMA_TO_MEMORY;
    const [inside, outside] = toMemory ? [this.source, this.destination] : [this.destination, this.source];
    const [start, address] = [inside - BUFFER.address, outside & this.dmaMask];
    if (address !== outside)
      this.guestError(`'dma_mask' cut the DMA address ${hex(outside)} to ${hex(address)}`);
    if (start < 0n || start + this.count > BUFFER.size) {
      this.guestError(
        `DMA of ${this.count} bytes at ${hex(inside)} is outside the buffer, 0x40000 to 0x40fff`,
      );
    } else {
      const bytes = this.buffer.subarray(Number(start), Number(start + this.count));
      if (toMemory) this.dma.writeBytes(address, bytes);
      else this.dma.readBytes(address, bytes);
    }
    this.command &= ~DMA_RUNNING;
    if (this.command & INTERRUPT_ON_DMA) this.#raise(DMA_DONE);
    this.updateLines();
  }

  /** Drives the interrupt. */
  protected override updateLines(): void {
    this.irq.set(this.pending !== 0);
  }

  #compute(n: number): void {
    this.factorial = factorial(n);
    if (this.status & INTERRUPT_ON_FACTORIAL) this.#raise(FACTORIAL_DONE);
  }

  #raise(causes: number): void {
    this.pending = (this.pending | causes) >>> 0;
    if (this.pending) this.signalMsi();
  }

  #refuse<T>(access: string, offset: number, answer: T): T {
    this.guestError(`${access} ${hex(offset)}, which has no such register`);
    return answer;
  }
}
