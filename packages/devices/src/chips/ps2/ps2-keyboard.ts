import { QomError } from '@qom/kernel';
import { t } from '@qom/properties';
import { defineDevice, KEY_NAMES, Keyboard, MAX_TIME, MS, type Key, type KeyName } from '../../index.js';
import { ACK, Ps2Device, RESEND, SELF_TEST_PASSED } from './ps2-device.js';
import { MAKE_CODES, MODIFIERS, nameOf, scanCodes, translate, translateAll } from './scan-codes.js';

const NO_OPERATION = 0x00;
const SET_LEDS = 0xed;
const ECHO = 0xee;
const SELECT_SET = 0xf0;
const IDENTIFY = 0xf2;
const SET_TYPEMATIC = 0xf3;
const ENABLE = 0xf4;
const DISABLE = 0xf5;
const SET_DEFAULTS = 0xf6;
const ALL_KEYS_TYPEMATIC = 0xf7;
const ALL_KEYS_TYPEMATIC_BREAK = 0xfa;
const KEY_TYPEMATIC = 0xfb;
const KEY_MAKE_ONLY = 0xfd;
const RESET = 0xff;

const ID = [0xab, 0x83];
const DEFAULT_SET = 2;
/** 10.9 repeats a second, after half a second. */
const DEFAULT_TYPEMATIC = 0x2b;

const NO_BREAK = 1;
const NO_REPEAT = 2;
/** The types of key in set 3, in the order of the commands that choose them. */
const KEY_TYPES = [NO_BREAK, NO_REPEAT, NO_BREAK | NO_REPEAT, 0];

const DEFAULT_HOLD = 10 * MS;
const MAX_BACKLOG = 1024;

const KEY = t.enum(KEY_NAMES);
const STROKE = t.struct({
  key: { type: KEY, description: 'The key' },
  down: { type: t.bool, description: 'Whether it is pressed or released' },
  hold: { type: t.size, description: 'Nanoseconds to wait afterwards' },
});

/** A PS/2 keyboard with scan code sets 1, 2 and 3. */
export class Ps2Keyboard extends defineDevice(Ps2Device, {
  name: 'ps2-kbd',
  description: 'A PS/2 keyboard',
  interfaces: [Keyboard],
  registers: { leds: { description: 'The lights', fields: { scrollLock: 0, numLock: 1, capsLock: 2 } } },
  state: {
    scanning: { type: t.bool, reset: true, description: 'Whether it reports keys' },
    scanCodeSet: { type: t.uint8.range(1, 3), reset: DEFAULT_SET, description: 'The set of codes in use' },
    typematic: { type: t.uint8, reset: DEFAULT_TYPEMATIC, description: 'The rate and delay of repeats' },
    keyTypes: { type: t.bytes(256), description: 'By code in set 3: 1 for no break, 2 for no repeat' },
    repeating: { type: KEY, description: 'The last key pressed, until it is released' },
    'keyboard.lastTranslated': {
      type: t.uint8,
      description: 'The last byte of a key that the controller translated',
    },
    modifiers: {
      type: t.array(KEY, { maxLength: MODIFIERS.length }),
      description: 'The Shift, Ctrl and Alt keys that are down',
    },
    backlog: {
      type: t.array(STROKE, { maxLength: MAX_BACKLOG }),
      description: 'The presses and releases that are still to come',
    },
  },
  inputs: { translated: 'High while the controller translates its codes to set 1' },
  timers: { hold: 'The end of the wait after a press or a release' },
}) {
  /** Presses a key at once. Pressing it again repeats it. */
  keyDown(key: Key): void {
    this.#stroke(nameOf(key), true);
  }

  /** Releases a key at once. */
  keyUp(key: Key): void {
    this.#stroke(nameOf(key), false);
  }

  /** Types a chord, as {@link Keyboard.sendKeys} describes. The backlog holds 1024 presses and releases. */
  sendKeys(keys: readonly Key[], holdTime: number = 0): void {
    if (!(holdTime >= 0 && holdTime <= MAX_TIME)) {
      throw new QomError('bad-time', `A key cannot be held for ${holdTime} ns.`);
    }
    if (this.backlog.length + 2 * keys.length > MAX_BACKLOG) {
      const message = `${this} can have ${MAX_BACKLOG} presses and releases waiting. Let time pass first.`;
      throw new QomError('keyboard-busy', message);
    }
    const hold = Math.ceil(holdTime) || DEFAULT_HOLD;
    const presses = keys.map((key) => ({ key: nameOf(key), down: true, hold }));
    const idle = !this.hold.pending && this.backlog.length === 0;
    this.backlog.push(...presses, ...presses.map((press) => ({ ...press, down: false })).reverse());
    if (idle) this.onHold();
  }

  /** Makes the next press or release of the backlog. */
  onHold(): void {
    const next = this.backlog.shift();
    if (!next) return;
    this.hold.startIn(next.hold);
    this.#stroke(next.key, next.down);
  }

  /** Takes a byte from the controller, which drops what is unread of the last answer. */
  override receive(byte: number): void {
    this.replies.clear();
    super.receive(byte);
  }

  /** Obeys a command, or asks for it again if it knows none such. */
  protected override onCommand(command: number): void {
    if (command === ECHO) return void this.replies.push(ECHO);
    if (command === RESEND) return void this.replies.push(this.lastSent);
    if (command === SET_LEDS || command === SELECT_SET || command === SET_TYPEMATIC) this.command = command;
    else if (command >= KEY_TYPEMATIC && command <= KEY_MAKE_ONLY) this.command = command;
    else if (command >= ALL_KEYS_TYPEMATIC && command <= ALL_KEYS_TYPEMATIC_BREAK) {
      this.keyTypes.fill(KEY_TYPES[command - ALL_KEYS_TYPEMATIC]);
    } else if (command === ENABLE) this.scanning = true;
    else if (command === DISABLE || command === SET_DEFAULTS || command === RESET) {
      this.#setDefaults(command !== DISABLE);
    } else if (command !== IDENTIFY && command !== NO_OPERATION) {
      this.guestError(`Unknown command 0x${command.toString(16)}`);
      return void this.replies.push(RESEND);
    }
    this.replies.push(ACK);
    if (command === RESET) this.replies.push(SELF_TEST_PASSED);
    if (command === IDENTIFY) for (let i = 0; i < ID.length; i++) this.#reply(ID[i]);
  }

  /** Takes the lights, a scan code set, a rate of repeats, or the key whose type is being set. */
  protected override onParameter(command: number, value: number): void {
    if (command === SELECT_SET && value > 3) return void this.replies.push(RESEND);
    this.replies.push(ACK);
    if (command === SET_LEDS) this.leds.write(value);
    else if (command === SET_TYPEMATIC) this.typematic = value;
    else if (command !== SELECT_SET) this.keyTypes[value] = KEY_TYPES[command - KEY_TYPEMATIC];
    else if (value === 0) this.#reply(this.scanCodeSet);
    else this.scanCodeSet = value;
  }

  #reply(byte: number): void {
    this.replies.push(this.translated.level ? translate(byte) : byte);
  }

  #setDefaults(scanning: boolean): void {
    this.scanning = scanning;
    this.scanCodeSet = DEFAULT_SET;
    this.typematic = DEFAULT_TYPEMATIC;
    this.leds.value = 0;
    this.keyTypes.fill(0);
    this.buffer.clear();
  }

  #stroke(key: KeyName, down: boolean): void {
    const repeats = key === this.repeating;
    if (down || repeats) this.repeating = down ? key : 'unmapped';
    this.modifiers = MODIFIERS.filter((name) => (name === key ? down : this.modifiers.includes(name)));
    const type = this.scanCodeSet === 3 ? this.keyTypes[MAKE_CODES[key][2]] : 0;
    if (!this.scanning || (down ? repeats && type & NO_REPEAT : type & NO_BREAK)) return;
    const codes = scanCodes(key, down, this.scanCodeSet, this.modifiers);
    const bytes = this.translated.level ? translateAll(codes, this['keyboard.lastTranslated']) : codes;
    // In set 1 a key's last byte can be set 2's break prefix, which the controller then applies to the next key.
    if (this.translated.level)
      this['keyboard.lastTranslated'] = codes.at(-1) ?? this['keyboard.lastTranslated'];
    if (this.hasRoom(bytes.length)) bytes.forEach((byte) => this.buffer.push(byte));
    else this.#markOverrun();
    this.updateLines();
  }

  /** Tells the guest, once, that keys were lost here. */
  #markOverrun(): void {
    const mark = this.scanCodeSet === 1 || this.translated.level ? 0xff : 0x00;
    if (this.buffer.peek(this.buffer.length - 1) !== mark) this.buffer.push(mark);
  }
}
