// Left out, because QEMU lacks them: the controller's RAM, resend, set 3's key types, overrun codes, and the
// mouse's scaling, remote movement, buttons in its status and reset in wrap mode.
import { KEY_NAMES, type KeyName } from '@qom/devices';
import type { MouseButton } from '@qom/devices/chips';
import type { Scenario, Script } from '../script.js';
import { listenTo, takeInterrupt } from './interrupts.js';

const [DATA, CONTROL, PORT_A] = [0x60, 0x64, 0x92];
const [WRITE_MODE, WRITE_MOUSE] = [0x60, 0xd4];
const [KEYBOARD_IRQ, MOUSE_IRQ] = [1, 12];

/** Reads so many bytes, whether or not they are there. */
function drain(script: Script, count: number): void {
  for (let i = 0; i < count; i++) {
    script.in(CONTROL);
    if (script.random.chance(0.3)) takeInterrupt(script, script.random.pick([KEYBOARD_IRQ, MOUSE_IRQ]));
    script.in(DATA);
  }
}

function command(script: Script, byte: number, data: number): void {
  script.out(CONTROL, byte);
  script.out(DATA, data);
}

function toMouse(script: Script, ...bytes: number[]): void {
  for (const byte of bytes) {
    command(script, WRITE_MOUSE, byte);
    drain(script, 1);
  }
}

const knock = (script: Script): void =>
  toMouse(script, 0xf3, 200, 0xf3, script.random.pick([100, 200]), 0xf3, 80);

export const i8042: Scenario = {
  chip: 'i8042',
  title: 'commands to the controller, the keyboard and the mouse',
  start(script) {
    const { random } = script;
    const setUp = (): void => {
      listenTo(script, KEYBOARD_IRQ, MOUSE_IRQ);
      // An empty buffer repeats the last byte, which QEMU keeps through a reset.
      script.out(DATA, 0xee);
      toMouse(script, 0xf5);
      drain(script, 1);
    };
    const bytes = (words: string): number => Number.parseInt(random.word(words), 16);
    setUp();
    return [
      () => drain(script, 1 + random.below(5)),
      () => drain(script, 1 + random.below(5)),
      () => script.out(CONTROL, bytes('20 a7 a8 a9 aa ab ad ae c0 d0 dd df ff f1')),
      () => command(script, bytes('60 d2 d3'), random.bits(8)),
      () => command(script, 0xd1, random.bits(8) | 1),
      () => script.out(DATA, bytes('00 05 ee ef f2 f4 f5 f6 fa ff')),
      () => script.out(DATA, bytes('ed f0 f3 fc'), random.below(5)),
      () => command(script, WRITE_MOUSE, bytes('e6 e7 e9 ea eb ec f0 f2 f4 f5 f6 ff 00')),
      () => toMouse(script, 0xee, random.bits(7), 0xec),
      () => toMouse(script, bytes('e8 f3'), random.pick([2, 40, 80, 100, 200])),
      () => random.chance(0.2) && knock(script),
      () => random.chance(0.05) && (script.reset(), setUp()),
    ];
  },
};

export const input: Scenario = {
  chip: 'i8042',
  title: 'keys and movement',
  start(script) {
    const { random } = script;
    const send = (events: object[], ours: Parameters<Script['host']>[1]): void =>
      script.host({ execute: 'input-send-event', arguments: { events } }, ours);
    const stroke = (key: KeyName | number, down: boolean): void => {
      const data = { key: { type: typeof key === 'number' ? 'number' : 'qcode', data: key }, down };
      send([{ type: 'key', data }], (pc) => pc.i8042.keyboard[down ? 'keyDown' : 'keyUp'](key));
      drain(script, key === 'pause' || key === 'print' || key === 'sysrq' || typeof key === 'number' ? 8 : 3);
    };
    const tap = (key: KeyName | number): void => [true, false].forEach((down) => stroke(key, down));
    const chord = (): void => {
      const modifier = random.word('shift shift_r ctrl ctrl_r alt alt_r') as KeyName;
      stroke(modifier, true);
      tap(random.word('print sysrq pause') as KeyName);
      stroke(modifier, false);
    };
    const move = (): void => {
      const [x, y] = [random.below(600) - 300, random.below(60) - 30];
      const events = Object.entries({ x, y }).map(([axis, value]) => ({
        type: 'rel',
        data: { axis, value },
      }));
      send(events, (pc) => pc.i8042.mouse.move(x, y));
      drain(script, 12);
    };
    const click = (): void => {
      const [button, down] = [random.word('left right middle side extra') as MouseButton, random.chance(0.5)];
      send([{ type: 'btn', data: { button, down } }], (pc) => pc.i8042.mouse.setButton(button, down));
      drain(script, 4);
    };
    const scroll = (): void => {
      const turn = random.pick([-1, 1]);
      const events = [{ type: 'btn', data: { button: turn < 0 ? 'wheel-up' : 'wheel-down', down: true } }];
      send(events, (pc) => pc.i8042.mouse.move(0, 0, turn));
      drain(script, 4);
    };
    // QEMU takes input only while it runs.
    script.host({ execute: 'cont' }, (pc) => pc.resume());
    listenTo(script, KEYBOARD_IRQ, MOUSE_IRQ);
    toMouse(script, 0xf4);
    const key = (): void => tap(random.pick(KEY_NAMES));
    return [
      ...[key, key, key, key, chord, move, click, scroll],
      () => tap(random.bits(8)),
      () => command(script, WRITE_MODE, random.bits(8) & 0x43),
      () => (script.out(DATA, 0xf0, 1 + random.below(3)), drain(script, 1)),
      () => random.chance(0.1) && knock(script),
    ];
  },
};

export const port92: Scenario = {
  chip: 'port92',
  title: 'its bits, and resets',
  start: (script) => [
    () => script.in(PORT_A),
    () => script.out(PORT_A, script.random.bits(8) & 0xfe),
    () => script.random.chance(0.01) && script.reset(),
  ],
};
