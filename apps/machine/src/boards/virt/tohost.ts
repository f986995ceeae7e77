import { Chardev, defineDevice, Device, t, US } from '@qom/devices';
import type { Mapping } from '@qom/ioport';
import { fits } from '../../loaders/memory.js';
import type { Program } from '../../loaders/program.js';

const TOHOST_SIZE = 8;
/** The top 16 bits of a command name a device and what it is to do. */
const [REQUEST_SHIFT, EXIT, PUT_CHARACTER] = [48n, 0x0000n, 0x0101n];
const PASS = 1n;
const MAX_STATUS = 255n;
const ALL_BYTES = 0xff;
/** How long part of a command waits for the rest, and a character for the console to take it. */
const PATIENCE = 10 * US;

/**
 * The word through which the official RISC-V tests report, which lies over RAM at their symbol `tohost`. A
 * command is carried out once all its bytes are written, or soon after the first, and is then cleared.
 */
export class Tohost extends defineDevice(Device, {
  name: 'riscv-tohost',
  description: "Ends the run, or prints a character, when a test program stores to its symbol 'tohost'",
  userCreatable: false,
  properties: { console: { type: t.link(Chardev), description: 'Where characters go' } },
  state: {
    address: { type: t.optional(t.size), survives: 'any', description: 'Where the word is, if anywhere' },
    command: { type: t.uint64, description: 'What the word holds' },
    written: { type: t.uint8, description: 'A bit for each byte of the command that has been written' },
  },
  timers: { patience: 'Runs out when a command is to be carried out as it stands' },
  regions: {
    registers: { size: TOHOST_SIZE, description: 'The word', names: { 0: 'tohost', 4: 'tohosth' } },
  },
}) {
  #mapping: Mapping | undefined;

  /** Lays the word over RAM where the first of these programs has it, or takes it away. */
  placeFor(programs: readonly Program[]): void {
    const addresses = programs.map((program) => program.symbol('tohost'));
    this.#moveTo(addresses.find((address) => address !== undefined && this.#isInRam(address)));
  }

  read(offset: number, width: number): number {
    return Number(BigInt.asUintN(8 * width, this.command >> BigInt(8 * offset)));
  }

  write(offset: number, width: number, value: number): void {
    const shift = BigInt(8 * offset);
    const mask = BigInt.asUintN(8 * width, -1n) << shift;
    this.command = (this.command & ~mask) | (BigInt(value) << shift);
    this.written |= ((1 << width) - 1) << offset;
    if (this.written === ALL_BYTES || this.command === PASS) this.#carryOut();
    else if (!this.patience.pending) this.patience.startIn(PATIENCE);
  }

  write64(_offset: number, value: bigint): void {
    this.command = value;
    this.#carryOut();
  }

  onPatience(): void {
    this.#carryOut();
  }

  protected override checkState(): void {
    const { address } = this;
    if (address !== undefined && !this.#isInRam(address)) throw new Error("'tohost' is outside RAM.");
  }

  protected override afterLoad(): void {
    this.#moveTo(this.address);
  }

  #isInRam(address: number): boolean {
    return fits(this.machine, { address, size: TOHOST_SIZE });
  }

  #moveTo(address: number | undefined): void {
    this.address = address;
    this.#mapping?.unmap();
    if (address !== undefined)
      this.#mapping = this.machine.memory.map(address, this.registers, { priority: 1 });
  }

  #carryOut(): void {
    const { command } = this;
    const isCharacter = command >> REQUEST_SHIFT === PUT_CHARACTER;
    if (isCharacter && this.console?.put(Number(command & 0xffn)) === false)
      return this.patience.startIn(PATIENCE);
    this.patience.stop();
    this.command = 0n;
    this.written = 0;
    if (!isCharacter && command !== 0n) this.#finish(command);
  }

  /** A test that fails stores its number, doubled, plus one. */
  #finish(command: bigint): void {
    const isExit = command >> REQUEST_SHIFT === EXIT && (command & 1n) === 1n;
    const status = isExit && command >> 1n < MAX_STATUS ? command >> 1n : MAX_STATUS;
    if (!isExit) this.unimplemented(`tohost command 0x${command.toString(16)}`);
    else if (command !== PASS) this.guestError(`Test ${command >> 1n} failed`);
    this.machine.requestShutdown(Number(status));
  }
}
