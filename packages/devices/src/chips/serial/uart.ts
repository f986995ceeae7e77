import { isInReset, type ResetKind } from '@qom/resettable';
import { Chardev, defineDevice, Device, FROM_HOST, giveBack, SECOND, t } from '../../index.js';
import type { CharFrontend, Register } from '../../index.js';
import { At, CAUSE } from './uart-registers.js';
import { FCR_CLEAR_RECEIVER, FCR_CLEAR_TRANSMITTER, FCR_ENABLE, IIR_FIFOS_ON } from './uart-registers.js';
import { LSR_ERRORS, modemBits, MSR_DELTAS, NAMES, REGISTERS, RI } from './uart-registers.js';

const FIFO_SIZE = 16;
const TRIGGER_LEVELS = [1, 4, 8, 14];
const TIMEOUT_CHARACTERS = 4;
/** The speed that QEMU is seen to use for a divisor of zero, which the datasheet leaves undefined. */
const ZERO_DIVISOR_BAUD = 3500;

/**
 * A 16550A UART, after National Semiconductor's PC16550D datasheet. It knows no bus: `IsaSerial` and
 * `SerialMm` place it, or a board maps `registers` and wires `irq`. A character takes no time to send.
 */
export class Uart
  extends defineDevice(Device, {
    name: 'serial',
    description: 'A 16550A UART',
    userCreatable: false,
    properties: {
      chardev: { type: t.link(Chardev), description: 'The other end of the serial line' },
      baudbase: {
        type: t.uint32.range(1, 2 ** 32 - 1),
        default: 115_200,
        description: 'The baud rate at a divisor of 1',
      },
    },
    registers: REGISTERS,
    state: {
      rbr: { type: t.uint8, description: 'The last byte received while the FIFOs were off' },
      tsr: { type: t.uint8, description: 'The byte being sent, unless the transmitter is idle' },
      scratch: { type: t.uint8, description: 'The scratch register' },
      divisor: { type: t.uint16, reset: 12, description: 'The baud rate divisor' },
      characterTime: {
        type: t.size,
        reset: 10 * Math.floor(SECOND / 9600),
        description: 'Nanoseconds for one character; that of 9600 baud 8N1 until the line is set up',
      },
      transmitPending: { type: t.bool, description: 'Whether the transmitter-empty interrupt is pending' },
      timeoutPending: { type: t.bool, description: 'Whether the character timeout interrupt is pending' },
    },
    queues: {
      receiveFifo: { capacity: FIFO_SIZE, bits: 16, description: "Unread bytes; bit 8 marks the host's" },
      transmitFifo: { capacity: FIFO_SIZE, description: 'Bytes that wait for the shift register' },
    },
    inputs: {
      nCts: 'Clear to send, active low',
      nDsr: 'Data set ready, active low',
      nDcd: 'Data carrier detect, active low',
      ring: 'Ring indicator, active high so that an unconnected port is not ringing',
    },
    outputs: {
      irq: 'High while an enabled interrupt is pending',
      nRts: 'Request to send, active low',
      nDtr: 'Data terminal ready, active low',
      nOut1: 'User output 1, active low',
      nOut2: 'User output 2, active low',
      breaking: 'High while a break is being sent',
    },
    timers: {
      timeout: 'Runs out when the receive FIFO has been left alone for four characters',
      redelivery: 'Holds back flushed input that the chardev took back, for one character',
    },
    regions: { registers: { size: 8, widths: [1], description: 'The eight registers', names: { ...NAMES } } },
  })
  implements CharFrontend
{
  /** A guest's read of the register at `offset`. */
  read(offset: number): number {
    // Drivers poll this one, so it comes first.
    if (offset === At.LSR) return this.#readAndClear(this.lsr, LSR_ERRORS);
    if (offset <= At.IER && this.lcr.divisorLatch) return (this.divisor >> (8 * offset)) & 0xff;
    if (offset === At.DATA) return this.#readData();
    if (offset === At.IER) return this.ier.value;
    if (offset === At.IIR_FCR) return this.#readCause();
    if (offset === At.LCR) return this.lcr.value;
    if (offset === At.MCR) return this.mcr.value;
    return offset === At.MSR ? this.#readModemStatus() : this.scratch;
  }

  /** A guest's write of a byte to the register at `offset`. */
  write(offset: number, _width: number, value: number): void {
    const { divisor, lcr } = this;
    if (offset === At.DATA && lcr.divisorLatch) this.#setFormat(lcr.value, (divisor & 0xff00) | value);
    else if (offset === At.IER && lcr.divisorLatch)
      this.#setFormat(lcr.value, (value << 8) | (divisor & 0xff));
    else if (offset === At.DATA) this.#writeData(value);
    else if (offset === At.IER) this.#enableInterrupts(value);
    else if (offset === At.IIR_FCR) this.#controlFifos(value);
    else if (offset === At.LCR) this.#setFormat(value, divisor);
    else if (offset === At.MCR) this.#controlModem(value);
    else if (offset === At.SCR) this.scratch = value;
    else this.guestError(`Write to ${NAMES[offset]}, which is read-only`);
  }

  /** Whether a byte from the line would be kept. In loopback the line is disconnected. */
  canReceive(): boolean {
    const held = this.mcr.loopback || this.redelivery.pending || isInReset(this);
    return !held && this.receiveFifo.length < this.#depth;
  }

  /** Takes a byte from the line. Unless {@link Uart.canReceive}, that may be an overrun. */
  receive(byte: number): void {
    this.#store((byte & 0xff) | FROM_HOST);
  }

  /** Takes a break from the line, which also reads as a zero byte. */
  receiveBreak(): void {
    if (this.mcr.loopback || isInReset(this)) return;
    this.lsr.break = true;
    this.rbr = 0;
    this.#store(0);
  }

  /** Sends what the transmitter holds, for as long as {@link Uart.transmit} takes it. */
  onWritable(): void {
    const { lsr, transmitFifo } = this;
    while (!lsr.idle || transmitFifo.length > 0) {
      if (lsr.idle) {
        this.tsr = transmitFifo.shift()!;
        if (transmitFifo.length === 0) lsr.holdingEmpty = this.transmitPending = true;
      }
      lsr.idle = true;
      if (this.mcr.loopback) this.#store(this.tsr);
      else if (!this.transmit(this.tsr)) lsr.idle = false;
      if (!lsr.idle) break;
    }
    this.#updateInterrupt();
  }

  /** Signals the bytes that have waited too long in the receive FIFO. */
  onTimeout(): void {
    this.timeoutPending = this.receiveFifo.length > 0;
    this.#updateInterrupt();
  }

  /** Takes input from the chardev again. */
  onRedelivery(): void {
    this.chardev?.pump();
  }

  /** Offers unread input back to the chardev, unless a snapshot is about to replace it. */
  override resetEnter(kind: ResetKind): void {
    if (kind !== 'snapshot-load') giveBack(this.receiveFifo, this.chardev);
    super.resetEnter(kind);
  }

  /** Takes waiting input, unless a snapshot is about to overwrite it. */
  override resetExit(kind: ResetKind): void {
    this.msr.value &= ~MSR_DELTAS;
    if (kind !== 'snapshot-load') this.#resume();
  }

  /** Tells the divisor latch from the registers that it hides. */
  override registerName(region: string, offset: number, isWrite: boolean): string | undefined {
    const latched = region === 'registers' && offset <= At.IER && this.lcr.divisorLatch;
    return latched ? ['DLL', 'DLM'][offset] : super.registerName(region, offset, isWrite);
  }

  /** Puts a byte on the line. To refuse it for now, answer false and call `onWritable` later. */
  protected transmit(byte: number): boolean {
    return this.chardev?.put(byte) ?? true;
  }

  /** Samples the modem inputs, and sets every output. In loopback the pins are cut off. */
  protected override updateLines(): void {
    const { mcr, msr } = this;
    const connected = !mcr.loopback;
    if (connected) {
      const inputs = modemBits(!this.nCts.level, !this.nDsr.level, this.ring.level, !this.nDcd.level);
      // The ring indicator counts as changed only when the ringing stops.
      const changed = (inputs ^ msr.value) & ~(inputs & RI);
      msr.value = inputs | (msr.value & MSR_DELTAS) | (changed >> 4);
    }
    this.nRts.set(!(connected && mcr.rts));
    this.nDtr.set(!(connected && mcr.dtr));
    this.nOut1.set(!(connected && mcr.out1));
    this.nOut2.set(!(connected && mcr.out2));
    this.breaking.set(connected && this.lcr.sendBreak);
    this.#updateInterrupt();
  }

  /** Connects to the chardev. After a load, input and output carry on only once that can no longer fail. */
  protected override onRealize(): void {
    this.untilUnrealize(this.chardev?.connect(this));
    this.untilUnrealize(this.machine.on('load', () => this.#resume()));
  }

  /** Offers unread input back to the chardev. */
  protected override onUnrealize(): void {
    giveBack(this.receiveFifo, this.chardev);
  }

  /** How many bytes each direction holds. */
  get #depth(): number {
    return this.fcr.enable ? FIFO_SIZE : 1;
  }

  #cause(): number {
    const { ier, fcr, lsr } = this;
    if (ier.lineStatus && lsr.value & LSR_ERRORS) return CAUSE.lineStatus;
    if (ier.received && this.timeoutPending) return CAUSE.timeout;
    const trigger = fcr.enable ? TRIGGER_LEVELS[fcr.trigger] : 1;
    if (ier.received && this.receiveFifo.length >= trigger) return CAUSE.received;
    if (ier.transmitEmpty && this.transmitPending) return CAUSE.transmitEmpty;
    return ier.modem && this.msr.value & MSR_DELTAS ? CAUSE.modem : CAUSE.none;
  }

  #updateInterrupt(): void {
    this.irq.set(this.#cause() !== CAUSE.none);
  }

  #readCause(): number {
    const cause = this.#cause();
    if (cause === CAUSE.transmitEmpty) this.transmitPending = false;
    this.#updateInterrupt();
    return cause | (this.fcr.enable ? IIR_FIFOS_ON : 0);
  }

  /** Reads a status register, which clears the causes of an interrupt that it reports. */
  #readAndClear(register: Register, causes: number): number {
    const status = register.value;
    if ((status & causes) === 0) return status;
    register.value = status & ~causes;
    this.#updateInterrupt();
    return status;
  }

  #readModemStatus(): number {
    const { mcr, msr } = this;
    if (mcr.loopback) return modemBits(mcr.rts, mcr.dtr, mcr.out1, mcr.out2);
    return this.#readAndClear(msr, MSR_DELTAS);
  }

  #readData(): number {
    const byte = this.receiveFifo.shift() ?? (this.fcr.enable ? 0 : this.rbr);
    this.#afterTaking();
    this.#updateInterrupt();
    this.chardev?.pump();
    return byte & 0xff;
  }

  #afterTaking(): void {
    this.timeoutPending = false;
    if (this.receiveFifo.length > 0) return this.timeout.startIn(TIMEOUT_CHARACTERS * this.characterTime);
    this.lsr.dataReady = this.lsr.break = false;
    this.timeout.stop();
  }

  /** In an overrun a FIFO loses the new byte, and the single buffer loses the old one. */
  #store(item: number): void {
    if (this.receiveFifo.length >= this.#depth) this.lsr.overrun = true;
    if (this.fcr.enable) {
      this.timeout.startIn(TIMEOUT_CHARACTERS * this.characterTime);
    } else {
      this.receiveFifo.clear();
      this.rbr = item & 0xff;
    }
    this.receiveFifo.push(item);
    this.lsr.dataReady = true;
    this.#updateInterrupt();
  }

  #writeData(byte: number): void {
    if (this.transmitFifo.length >= this.#depth) {
      this.transmitFifo.shift();
      this.guestError('Write to THR while it is full: the oldest byte is lost');
    }
    this.transmitFifo.push(byte);
    this.transmitPending = this.lsr.holdingEmpty = false;
    // The line falls before it rises again, so that an edge-triggered controller hears of every byte.
    this.#updateInterrupt();
    if (this.lsr.idle) this.onWritable();
  }

  #enableInterrupts(value: number): void {
    const wasEnabled = this.ier.transmitEmpty;
    this.ier.write(value);
    if (!wasEnabled && this.ier.transmitEmpty) this.transmitPending = this.lsr.holdingEmpty;
    this.#updateInterrupt();
  }

  #controlModem(value: number): void {
    this.mcr.write(value);
    this.updateLines();
    this.#resume();
  }

  #controlFifos(value: number): void {
    const switched = (value ^ this.fcr.value) & FCR_ENABLE;
    this.fcr.write(value);
    if (switched || value & FCR_CLEAR_RECEIVER) {
      // The pause lets a driver's set-up end with a blind read of RBR.
      if (giveBack(this.receiveFifo, this.chardev)) this.redelivery.startIn(this.characterTime);
      this.receiveFifo.clear();
      this.#afterTaking();
    }
    if (switched || value & FCR_CLEAR_TRANSMITTER) {
      this.transmitFifo.clear();
      this.lsr.holdingEmpty = this.transmitPending = true;
    }
    this.#updateInterrupt();
    this.chardev?.pump();
  }

  #resume(): void {
    this.onWritable();
    this.chardev?.pump();
  }

  #setFormat(control: number, divisor: number): void {
    const { lcr } = this;
    lcr.value = control;
    this.divisor = divisor;
    const bits = 1 + (5 + lcr.wordLength) + Number(lcr.parity) + (lcr.twoStopBits ? 2 : 1);
    const baud = divisor === 0 ? ZERO_DIVISOR_BAUD : this.baudbase / divisor;
    this.characterTime = Math.floor((bits * SECOND) / baud);
    this.updateLines();
  }
}
