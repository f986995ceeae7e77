import { QomError, suggest } from '@qom/kernel';
import { t } from '@qom/properties';
import { defineDevice } from '../../index.js';
import { ACK, Ps2Device, SELF_TEST_PASSED } from './ps2-device.js';

const SCALING_1_TO_1 = 0xe6;
const SCALING_2_TO_1 = 0xe7;
const SET_RESOLUTION = 0xe8;
const STATUS_REQUEST = 0xe9;
const STREAM_MODE = 0xea;
const READ_DATA = 0xeb;
const LEAVE_WRAP_MODE = 0xec;
const WRAP_MODE = 0xee;
const REMOTE_MODE = 0xf0;
const IDENTIFY = 0xf2;
const SET_SAMPLE_RATE = 0xf3;
const ENABLE = 0xf4;
const DISABLE = 0xf5;
const SET_DEFAULTS = 0xf6;
const RESET = 0xff;

// Each protocol's ID, and the three sample rates that switch to it.
const STANDARD = 0;
const WHEEL = 3;
const FIVE_BUTTONS = 4;
const WHEEL_KNOCK = (200 << 16) | (100 << 8) | 80;
const FIVE_BUTTONS_KNOCK = (200 << 16) | (200 << 8) | 80;

// The first byte of a packet.
const ALWAYS_SET = 0x08;
const X_NEGATIVE = 0x10;
const Y_NEGATIVE = 0x20;

const MAX_STEP = 127;
const MAX_SHORT_STEP = 7;
/** The most movement that is kept for a guest which is not reading. */
const MAX_BACKLOG = 0x7fff;
/** What 2:1 scaling makes of the smallest movements. It doubles the rest. */
const SCALED = [0, 1, 1, 3, 6, 9];

/** A button of a mouse. */
export type MouseButton = 'left' | 'right' | 'middle' | 'side' | 'extra';

/** In the order of their bits. */
const BUTTONS: readonly MouseButton[] = ['left', 'right', 'middle', 'side', 'extra'];

const begins = (knock: number, rates: number): boolean => rates === knock >> 16 || rates === knock >> 8;
const clamp = (value: number, limit: number): number => Math.max(-limit, Math.min(limit, value));
const scale = (step: number): number => Math.sign(step) * (SCALED[Math.abs(step)] ?? 2 * Math.abs(step));

/** A PS/2 mouse, which a driver can switch to the protocols with a wheel and with five buttons. */
export class Ps2Mouse extends defineDevice(Ps2Device, {
  name: 'ps2-mouse',
  description: 'A PS/2 mouse with a wheel and five buttons',
  registers: {
    modes: {
      description: 'The modes, as a status request gives them',
      fields: { scaled: 4, enabled: 5, remote: 6 },
    },
  },
  state: {
    id: { type: t.uint8, description: 'The protocol: 0, 3 with a wheel, or 4 with five buttons' },
    wrap: { type: t.bool, description: 'Whether it echoes what it receives' },
    resolution: { type: t.uint8, description: 'Counts for each millimetre, as a power of two' },
    sampleRate: { type: t.uint8, description: 'Reports for each second' },
    knock: { type: t.uint16, description: 'The sample rates so far of a run that changes the protocol' },
    buttons: { type: t.uint8, description: 'A bit for each button that is down' },
    dx: { type: t.int16, description: 'Unreported movement to the right' },
    dy: { type: t.int16, description: 'Unreported movement upwards' },
    dz: { type: t.int16, description: 'Unreported turns of the wheel towards the user' },
    changed: { type: t.bool, description: 'Whether there is anything to report' },
  },
}) {
  /** Moves it right and down, and turns its wheel towards the user. A long move takes several packets. */
  move(right: number, down: number, wheel: number = 0): void {
    if (![right, down, wheel].every(Number.isInteger)) {
      throw new QomError(
        'bad-value',
        `A mouse moves by whole counts, not by ${right}, ${down} and ${wheel}.`,
      );
    }
    if (!this.modes.enabled && !this.modes.remote) return;
    this.dx = clamp(this.dx + right, MAX_BACKLOG);
    this.dy = clamp(this.dy - down, MAX_BACKLOG);
    this.dz = clamp(this.dz + wheel, MAX_BACKLOG);
    this.changed = true;
    this.updateLines();
  }

  /** Presses or releases a button. */
  setButton(button: MouseButton, down: boolean): void {
    const bit = BUTTONS.indexOf(button);
    if (bit < 0) {
      throw new QomError(
        'unknown-button',
        `There is no button '${button}'.${suggest(String(button), BUTTONS)}`,
      );
    }
    this.buttons = down ? this.buttons | (1 << bit) : this.buttons & ~(1 << bit);
    this.move(0, 0);
  }

  /** Obeys a command. As in QEMU, one that it does not know gets no answer. */
  protected override onCommand(command: number): void {
    if (this.wrap && command !== RESET) {
      this.wrap = command !== LEAVE_WRAP_MODE;
      return this.#send(1, this.wrap ? command : ACK);
    }
    const { modes } = this;
    if (command === IDENTIFY) return this.#send(2, ACK, this.id);
    if (command === RESET) return this.#restart();
    if (command === STATUS_REQUEST) return this.#sendStatus();
    if (command === SCALING_1_TO_1 || command === SCALING_2_TO_1) modes.scaled = command === SCALING_2_TO_1;
    else if (command === STREAM_MODE || command === REMOTE_MODE) modes.remote = command === REMOTE_MODE;
    else if (command === ENABLE || command === DISABLE) modes.enabled = command === ENABLE;
    else if (command === SET_RESOLUTION || command === SET_SAMPLE_RATE) this.command = command;
    else if (command === WRAP_MODE) this.wrap = true;
    else if (command === SET_DEFAULTS) this.#setDefaults();
    else if (command !== READ_DATA) return this.guestError(`Unknown command 0x${command.toString(16)}`);
    this.#send(1, ACK);
    if (command === READ_DATA) this.#sendPacket(false);
  }

  /** Takes a resolution or a sample rate. Certain runs of rates change the protocol. */
  protected override onParameter(command: number, value: number): void {
    this.#send(1, ACK);
    if (command === SET_RESOLUTION) return void (this.resolution = value);
    this.sampleRate = value;
    const knock = (this.knock << 8) | value;
    if (knock === WHEEL_KNOCK) this.id = WHEEL;
    if (knock === FIVE_BUTTONS_KNOCK) this.id = FIVE_BUTTONS;
    this.knock = begins(WHEEL_KNOCK, knock) || begins(FIVE_BUTTONS_KNOCK, knock) ? knock : 0;
  }

  /** Streams as much movement as there is room for, and sets `ready`. */
  protected override updateLines(): void {
    const streams = this.modes.enabled && !this.modes.remote && !this.wrap;
    while (streams && this.changed && this.hasRoom(this.#packetSize())) this.#sendPacket(this.modes.scaled);
    super.updateLines();
  }

  /** Queues the first `count` of these bytes, or none if there is no room for them all. */
  #send(count: number, first: number, second: number = 0, third: number = 0, fourth: number = 0): void {
    if (!this.hasRoom(count)) return;
    this.buffer.push(first);
    if (count > 1) this.buffer.push(second);
    if (count > 2) this.buffer.push(third);
    if (count > 3) this.buffer.push(fourth);
  }

  #packetSize(): number {
    return this.id === STANDARD ? 3 : 4;
  }

  #sendStatus(): void {
    const { buttons } = this;
    // Here the left button comes after the other two.
    const pressed = ((buttons >> 1) & 3) | ((buttons & 1) << 2);
    this.#send(4, ACK, this.modes.value | pressed, this.resolution, this.sampleRate);
  }

  #sendPacket(scaled: boolean): void {
    if (!this.hasRoom(this.#packetSize())) return;
    const dx = clamp(this.dx, MAX_STEP);
    const dy = clamp(this.dy, MAX_STEP);
    const dz = this.id === STANDARD ? this.dz : clamp(this.dz, this.id === WHEEL ? MAX_STEP : MAX_SHORT_STEP);
    const head = ALWAYS_SET | (dx < 0 ? X_NEGATIVE : 0) | (dy < 0 ? Y_NEGATIVE : 0) | (this.buttons & 7);
    const tail = this.id === WHEEL ? dz : (dz & 0x0f) | ((this.buttons >> 3) << 4);
    this.#send(this.#packetSize(), head, scaled ? scale(dx) : dx, scaled ? scale(dy) : dy, tail);
    this.dx -= dx;
    this.dy -= dy;
    this.dz -= dz;
    this.changed = this.dx !== 0 || this.dy !== 0 || this.dz !== 0;
  }

  #setDefaults(): void {
    this.sampleRate = 100;
    this.resolution = 2;
    this.modes.value = this.dx = this.dy = this.dz = 0;
    this.changed = false;
  }

  #restart(): void {
    this.#setDefaults();
    this.id = STANDARD;
    this.wrap = false;
    this.buffer.clear();
    this.#send(3, ACK, SELF_TEST_PASSED, this.id);
  }
}
