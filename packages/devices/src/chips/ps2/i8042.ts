import { t } from '@qom/properties';
import { defineDevice, IsaDevice } from '../../index.js';
import { Ps2Keyboard } from './ps2-keyboard.js';
import { Ps2Mouse } from './ps2-mouse.js';

/** How far the command port is beyond the data port. */
const COMMAND_PORT = 4;

/** The first two commands take an address in their low bits. The command byte is at address zero. */
const RAM_SIZE = 32;
const READ_RAM = 0x20;
const WRITE_RAM = 0x60;
const DISABLE_MOUSE = 0xa7;
const ENABLE_MOUSE = 0xa8;
const TEST_MOUSE_PORT = 0xa9;
const SELF_TEST = 0xaa;
const TEST_KEYBOARD_PORT = 0xab;
const DISABLE_KEYBOARD = 0xad;
const ENABLE_KEYBOARD = 0xae;
const READ_INPUT_PORT = 0xc0;
const READ_OUTPUT_PORT = 0xd0;
const WRITE_OUTPUT_PORT = 0xd1;
const ECHO_AS_KEYBOARD = 0xd2;
const ECHO_AS_MOUSE = 0xd3;
const WRITE_MOUSE = 0xd4;
const DISABLE_A20 = 0xdd;
const ENABLE_A20 = 0xdf;
/** From here on, each clear bit of the low four pulses that bit of the output port. */
const PULSE = 0xf0;

const PORT_TEST_PASSED = 0x00;
const SELF_TEST_PASSED = 0x55;
/** The input port: the keyboard is not locked. */
const INPUT_PORT = 0x80;

const ISA_IRQ = t.uint8.range(0, 15);

/** The keyboard controller of a PS/2, at ports 0x60 and 0x64, with its keyboard and mouse. */
export class I8042 extends defineDevice(IsaDevice, {
  name: 'i8042',
  description: 'The 8042 keyboard controller, with a PS/2 keyboard and mouse',
  defaults: { iobase: 0x60 },
  properties: {
    kbdIrq: { type: ISA_IRQ, default: 1, description: "The keyboard's ISA interrupt, unless 'irq' is given" },
    mouseIrq: { type: ISA_IRQ, default: 12, description: "The mouse's ISA interrupt" },
    keyboard: { name: 'ps2kbd', type: t.child(Ps2Keyboard), description: 'The keyboard' },
    mouse: { name: 'ps2mouse', type: t.child(Ps2Mouse), description: 'The mouse' },
  },
  registers: {
    status: {
      reset: 0x18,
      description: 'The status register',
      fields: { full: 0, selfTested: 2, wasCommand: 3, unlocked: 4, fromMouse: 5 },
    },
    mode: {
      reset: 0x03,
      description: 'The command byte',
      fields: {
        keyboardInterrupt: 0,
        mouseInterrupt: 1,
        system: 2,
        keyboardOff: 4,
        mouseOff: 5,
        translate: 6,
      },
    },
    outputPort: {
      reset: 0xcf,
      description: 'The output port (P2)',
      fields: { running: 0, a20: 1, full: 4, fromMouse: 5 },
    },
  },
  state: {
    ram: { type: t.bytes(RAM_SIZE), description: 'Internal RAM, after the command byte' },
    command: { type: t.uint8, description: 'The command that is waiting for its data byte, or zero' },
    reply: { type: t.uint8, description: "The controller's own answer" },
    replyAs: {
      type: t.enum(['none', 'keyboard', 'mouse']),
      description: 'How that is to arrive, until it is read',
    },
    source: {
      type: t.enum(['controller', 'keyboard', 'mouse']),
      description: 'Whose byte is in the output buffer',
    },
    lastRead: { type: t.uint8, description: 'What the data port gives while the output buffer is empty' },
  },
  inputs: { keyboardReady: 'The keyboard has a byte', mouseReady: 'The mouse has a byte' },
  outputs: {
    keyboardInterrupt: 'High while a byte from the keyboard or the controller is unread',
    mouseInterrupt: 'High while a byte from the mouse is unread',
    a20: 'High while address line 20 is enabled',
    resetOut: 'Pulses to reset the machine',
    translating: "High while the keyboard's codes are translated to set 1",
  },
  regions: {
    data: { size: 1, widths: [1], description: 'The data port', names: { 0: 'DATA' } },
    control: { size: 1, widths: [1], description: 'The command port', names: { 0: 'STATUS/COMMAND' } },
  },
}) {
  /** Empties the output buffer. The interrupt falls, and rises again if another byte is waiting. */
  readData(): number {
    if (!this.status.full) return this.lastRead;
    if (this.source === 'controller') this.replyAs = 'none';
    const byte = (this.lastRead = this.source === 'controller' ? this.reply : this[this.source].transmit());
    this.#setBuffer(false, false);
    this.#fillBuffer(this.source === 'keyboard');
    return byte;
  }

  /** Takes the data byte of a command, or else a byte for the keyboard. Writing to a device enables it. */
  writeData(_offset: number, _width: number, value: number): void {
    const { command, mode } = this;
    this.command = 0;
    if (command === 0) {
      this.keyboard.receive(value);
      mode.keyboardOff = false;
    } else if (command === WRITE_MOUSE) {
      this.mouse.receive(value);
      mode.mouseOff = false;
    } else if (command === WRITE_RAM) {
      mode.value = value;
      this.#driveInterrupts();
    } else if (command === WRITE_OUTPUT_PORT) this.outputPort.value = value;
    else if (command === ECHO_AS_KEYBOARD) this.#answer(value);
    else if (command === ECHO_AS_MOUSE) this.#answer(value, 'mouse');
    else this.ram[command % RAM_SIZE] = value;
    this.updateLines();
    if (command === WRITE_OUTPUT_PORT && !this.outputPort.running) this.resetOut.pulse();
  }

  /** Reads the status. */
  readControl(): number {
    return this.status.value;
  }

  /** Takes a command. */
  writeControl(_offset: number, _width: number, command: number): void {
    const address = command % RAM_SIZE;
    if (command >= PULSE) return command & 1 ? undefined : this.resetOut.pulse();
    if (command - address === READ_RAM) this.#answer(address ? this.ram[address] : this.mode.value);
    else if (command - address === WRITE_RAM) this.command = command;
    else if (command >= WRITE_OUTPUT_PORT && command <= WRITE_MOUSE) this.command = command;
    else this.#obey(command);
    this.updateLines();
  }

  /** Sets the lines without first lowering them: A20 must not glitch in a reset. */
  override resetHold(): void {
    this.resetOut.lower();
    this.#driveInterrupts();
    this.updateLines();
  }

  /** Maps the ports, and wires the interrupts and the two devices. */
  protected override attach(): void {
    this.machine.ports.map(this.iobase!, this.data);
    this.machine.ports.map(this.iobase! + COMMAND_PORT, this.control);
    this.keyboardInterrupt.connect(this.bus.interrupt(this.irqNumber ?? this.kbdIrq));
    this.mouseInterrupt.connect(this.bus.interrupt(this.mouseIrq));
    this.keyboard.ready.connect(this.keyboardReady);
    this.mouse.ready.connect(this.mouseReady);
    this.translating.connect(this.keyboard.translated);
  }

  /** Fills an empty output buffer, and sets A20 and translation. */
  protected override updateLines(): void {
    this.#fillBuffer(false);
    this.a20.set(this.outputPort.a20);
    this.translating.set(this.mode.translate);
  }

  #obey(command: number): void {
    const { mode, outputPort } = this;
    if (command === DISABLE_MOUSE || command === ENABLE_MOUSE) mode.mouseOff = command === DISABLE_MOUSE;
    else if (command === DISABLE_KEYBOARD || command === ENABLE_KEYBOARD)
      mode.keyboardOff = command === DISABLE_KEYBOARD;
    else if (command === DISABLE_A20 || command === ENABLE_A20) outputPort.a20 = command === ENABLE_A20;
    else if (command === TEST_KEYBOARD_PORT || command === TEST_MOUSE_PORT) this.#answer(PORT_TEST_PASSED);
    else if (command === READ_INPUT_PORT) this.#answer(INPUT_PORT);
    else if (command === READ_OUTPUT_PORT) this.#answer(outputPort.value);
    else if (command === SELF_TEST) {
      this.status.selfTested = true;
      this.#answer(SELF_TEST_PASSED);
    } else this.unimplemented(`command 0x${command.toString(16)}`);
  }

  #answer(byte: number, as: 'keyboard' | 'mouse' = 'keyboard'): void {
    this.reply = byte;
    this.replyAs = as;
  }

  /** The controller's own answer goes first. Then it is the keyboard, unless that has just had its turn. */
  #fillBuffer(mouseFirst: boolean): void {
    if (this.status.full) return;
    // The devices are asked, not their lines: in a reset, those may not have fallen yet.
    const keyboard = this.keyboard.hasData && !this.mode.keyboardOff;
    const mouse = this.mouse.hasData && !this.mode.mouseOff;
    if (this.replyAs !== 'none') this.source = 'controller';
    else if (mouse && (mouseFirst || !keyboard)) this.source = 'mouse';
    else if (keyboard) this.source = 'keyboard';
    else return;
    this.#setBuffer(true, this.source === 'mouse' || this.replyAs === 'mouse');
  }

  #setBuffer(full: boolean, fromMouse: boolean): void {
    this.status.full = this.outputPort.full = full;
    this.status.fromMouse = this.outputPort.fromMouse = fromMouse;
    this.#driveInterrupts();
  }

  /** Only the buffer and the command byte move these, so disabling and enabling a port repeats no interrupt. */
  #driveInterrupts(): void {
    const { status, mode } = this;
    this.keyboardInterrupt.set(
      status.full && !status.fromMouse && mode.keyboardInterrupt && !mode.keyboardOff,
    );
    this.mouseInterrupt.set(status.fromMouse && mode.mouseInterrupt);
  }
}
