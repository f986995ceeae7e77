import { KEY_NAMES, loadSnapshot, MS, saveSnapshot, stateOf, type KeyName } from '@qom/devices';
import { I8042, Port92, Ps2Keyboard, Ps2Mouse, type MouseButton } from '@qom/devices/chips';
import { checkConformance, mount, type Action } from '@qom/devices/testing';
import { describe, expect, test } from 'vitest';

const code = (name: string) => expect.objectContaining({ code: name });

function bench() {
  const rig = mount(I8042);
  const { device: controller, machine, clock } = rig;
  const { keyboard, mouse } = controller;
  const { ports } = machine;
  /** All that can be read, in hex, with an `m` before each byte from the mouse. */
  function drain(): string {
    const bytes: string[] = [];
    for (let status; (status = ports.read(0x64, 1)) & 1;) {
      bytes.push((status & 0x20 ? 'm' : '') + ports.read(0x60, 1).toString(16).padStart(2, '0'));
    }
    return bytes.join(' ');
  }
  function command(byte: number, data?: number): void {
    ports.write(0x64, 1, byte);
    if (data !== undefined) ports.write(0x60, 1, data);
  }
  const ask = (byte: number, data?: number) => (command(byte, data), drain());
  const toKeyboard = (...bytes: number[]) =>
    bytes.map((byte) => (ports.write(0x60, 1, byte), drain())).join(' ');
  const toMouse = (...bytes: number[]) => bytes.map((byte) => ask(0xd4, byte)).join(' ');
  const tap = (key: KeyName | number) => (keyboard.keyDown(key), keyboard.keyUp(key), drain());
  return {
    rig,
    controller,
    machine,
    clock,
    keyboard,
    mouse,
    ports,
    drain,
    command,
    ask,
    toKeyboard,
    toMouse,
    tap,
  };
}

describe('the controller', () => {
  test('it starts as QEMU does, passes its tests, and has RAM', () => {
    const { ports, ask } = bench();
    expect(ports.read(0x64, 1)).toBe(0x18);
    expect([0x20, 0xd0, 0xc0, 0xaa, 0xab, 0xa9].map((byte) => ask(byte))).toEqual([
      '03',
      'cf',
      '80',
      '55',
      '00',
      '00',
    ]);
    expect([ask(0x65, 0x42), ask(0x25), ask(0xd2, 0x12), ask(0xd3, 0x34)]).toEqual(['', '42', '12', 'm34']);
    expect([ports.read(0x64, 1), ports.read(0x60, 1)]).toEqual([0x1c, 0x34]);
  });

  test('each byte is an edge on its own interrupt, if that is enabled', () => {
    const { rig, controller, toKeyboard, toMouse, command } = bench();
    const probes = [controller.keyboardInterrupt, controller.mouseInterrupt].map((line) => rig.probe(line));
    for (const mode of [0x03, 0x00]) {
      command(0x60, mode);
      toKeyboard(0xf2);
      toMouse(0xf2);
      expect(probes.map(({ changes }) => changes.length)).toEqual([6, 4]);
    }
  });

  test('a disabled port holds its bytes until it is enabled', () => {
    const { ask, tap, toMouse, mouse } = bench();
    toMouse(0xf4);
    expect([ask(0xad), ask(0xa7), tap('a'), mouse.move(1, 0), ask(0x20)]).toEqual([
      '',
      '',
      '',
      undefined,
      '33',
    ]);
    expect([ask(0xa8), ask(0xae)]).toEqual(['m08 m01 m00', '1c f0 1c']);
  });

  test('disabling and enabling the keyboard does not repeat the interrupt of an unread byte', () => {
    const { rig, controller, keyboard, command } = bench();
    const probe = rig.probe(controller.keyboardInterrupt);
    keyboard.keyDown('a');
    command(0xad);
    command(0xae);
    expect(probe.changes).toHaveLength(1);
  });

  test('the keyboard and the mouse take turns', () => {
    const { keyboard, mouse, toMouse, drain } = bench();
    toMouse(0xf4);
    keyboard.keyUp('up');
    mouse.move(1, 0);
    expect(drain()).toBe('e0 m08 f0 m01 75 m00');
  });

  test('it drives A20 and the reset line', () => {
    const { rig, controller, command } = bench();
    const [a20, reset] = [rig.probe(controller.a20), rig.probe(controller.resetOut)];
    [[0xdd], [0xdf], [0xd1, 0xdd], [0xff], [0xfe], [0xd1, 0xde]].forEach(([byte, data]) =>
      command(byte, data),
    );
    rig.machine.reset();
    expect(a20.changes.map(({ level }) => level)).toEqual([false, true, false, true]);
    expect(reset.changes.map(({ level }) => level)).toEqual([true, false, true, false]);
  });

  test('with a key queued and a command left without its data, a reset makes it fresh', () => {
    const [used, fresh] = [bench(), bench()];
    used.keyboard.keyDown('a');
    used.command(0x60);
    used.machine.reset();
    for (const part of ['controller', 'keyboard', 'mouse'] as const) {
      expect(stateOf(used[part])).toEqual(stateOf(fresh[part]));
    }
    expect([used.drain(), used.toKeyboard(0xee), used.tap('b')]).toEqual(['', 'ee', '32 f0 32']);
  });

  test('it logs a command that it does not model', () => {
    const { ask, machine } = bench();
    expect([ask(0xa5), machine.log]).toMatchObject([
      '',
      [{ kind: 'unimplemented', message: 'command 0xa5' }],
    ]);
  });
});

describe('the keyboard', () => {
  test.each([
    [1, 'a', '1e 9e'],
    [2, 'a', '1c f0 1c'],
    [1, 'up', 'e0 48 e0 c8'],
    [2, 'up', 'e0 75 e0 f0 75'],
    [3, 'up', '63 f0 63'],
    [2, 'print', 'e0 12 e0 7c e0 f0 7c e0 f0 12'],
    [2, 'pause', 'e1 14 77 e1 f0 14 f0 77'],
    [2, 0xc8, 'e0 75 e0 f0 75'],
    [2, 999, ''],
  ] as const)('in set %i, %s sends %s', (set, key, bytes) => {
    const { toKeyboard, tap } = bench();
    expect([toKeyboard(0xf0, set, 0xf0, 0), tap(key)]).toEqual([`fa fa fa fa 0${set}`, bytes]);
  });

  test.each([
    ['alt_r', 'print', 'e0 f0 11 e0 11 84 f0 84 e0 f0 11 e0 11'],
    ['shift', 'print', 'e0 7c e0 f0 7c'],
    ['ctrl', 'pause', 'e0 7e e0 f0 7e'],
  ] as const)('%s changes what %s sends', (modifier, key, bytes) => {
    const { keyboard, drain, tap } = bench();
    keyboard.keyDown(modifier);
    drain();
    expect(tap(key)).toBe(bytes);
  });

  test('translation turns set 2 into set 1, for every key and for answers', () => {
    const [native, plain, translated] = [bench(), bench(), bench()];
    native.toKeyboard(0xf0, 1);
    translated.command(0x60, 0x43);
    const keys = KEY_NAMES.filter((key) => plain.tap(key));
    expect(keys.map(translated.tap)).toEqual(keys.map(native.tap));
    expect(translated.toKeyboard(0xf2, 0xf0, 0)).toBe('fa ab 41 fa fa 41');
  });

  test("a key's byte that looks like a break prefix is folded into the next key", () => {
    const { command, toKeyboard, tap } = bench();
    toKeyboard(0xf0, 1);
    command(0x60, 0x40);
    expect([tap('katakanahiragana'), tap('ctrl'), tap('ctrl')]).toEqual(['52', '91 9d', '11 9d']);
  });

  test('it obeys commands, and answers ahead of waiting keys', () => {
    const { keyboard, toKeyboard, tap } = bench();
    keyboard.keyDown('a');
    expect([toKeyboard(0xed, 0x04), keyboard.leds.capsLock]).toEqual(['fa 1c fa', true]);
    expect(toKeyboard(0xf3, 0x20, 0xee, 0xfe, 0x01, 0xf0, 4)).toBe('fa fa ee ee fe fa fe');
    expect([toKeyboard(0xf5), tap('a'), toKeyboard(0xff), tap('a')]).toEqual(['fa', '', 'fa aa', '1c f0 1c']);
  });

  test('in set 3, a key can lose its break or its repeats', () => {
    const { keyboard, toKeyboard, tap } = bench();
    toKeyboard(0xf0, 3, 0xf7, 0xfc, 0x32);
    const held = (key: KeyName) => (keyboard.keyDown(key), tap(key));
    expect([held('a'), held('b')]).toEqual(['1c 1c', '32 f0 32']);
  });

  test('a full buffer drops whole keys, and marks the overrun once', () => {
    const { keyboard, drain } = bench();
    for (let i = 0; i < 20; i++) keyboard.keyDown('up');
    expect(drain()).toBe(`${'e0 75 '.repeat(8)}00`);
  });

  test('chords are typed one after another on the virtual clock, also across a snapshot', () => {
    const [first, second] = [bench(), bench()];
    first.keyboard.sendKeys(['shift', 'a'], 100 * MS);
    first.keyboard.sendKeys(['b']);
    expect(first.drain()).toBe('12');
    loadSnapshot(second.machine, saveSnapshot(first.machine));
    const at = (ms: number) => (second.clock.advanceTo(ms * MS), second.drain());
    expect([99, 100, 200, 300, 400, 410].map(at)).toEqual(['', '1c', 'f0 1c', 'f0 12', '32', 'f0 32']);
  });

  test('a bad chord is refused whole', () => {
    const { keyboard, drain } = bench();
    expect(() => keyboard.sendKeys(['a', 'shfit' as KeyName])).toThrow(/no key 'shfit'.*'shift'/);
    expect(() => keyboard.sendKeys(['a'], -1)).toThrow(code('bad-time'));
    expect(() => keyboard.sendKeys(Array(513).fill('a'))).toThrow(code('keyboard-busy'));
    expect([drain(), keyboard.backlog]).toEqual(['', []]);
  });
});

describe('the mouse', () => {
  test('it reports only once it is enabled, and splits a long move', () => {
    const { mouse, toMouse, drain } = bench();
    mouse.move(5, 5);
    expect(toMouse(0xff, 0xf4)).toBe('mfa maa m00 mfa');
    mouse.move(300, 5);
    mouse.setButton('left', true);
    expect(drain()).toBe('m28 m7f mfb m08 m7f m00 m08 m2e m00 m09 m00 m00');
    mouse.move(127 * 20, 0);
    expect(drain()).toBe(Array(20).fill('m09 m7f m00').join(' '));
  });

  test.each([
    [100, 'm03', 'm08 m00 m00 m00 m08 m00 m00 mff'],
    [200, 'm04', 'm08 m00 m00 m10 m08 m00 m00 m1f'],
  ])('the rates 200, %i and 80 give it the ID %s, and a wheel', (rate, id, packets) => {
    const { mouse, toMouse, drain } = bench();
    toMouse(0xf3, 200, 0xf3, rate, 0xf3, 80, 0xf4);
    expect(toMouse(0xf2)).toBe(`mfa ${id}`);
    mouse.setButton('side', true);
    mouse.move(0, 0, -1);
    expect(drain()).toBe(packets);
  });

  test('it has remote and wrap modes, scaling and a status', () => {
    const { mouse, toMouse, drain } = bench();
    toMouse(0xf6, 0xe7, 0xe8, 3, 0xf0);
    mouse.move(4, -1);
    mouse.setButton('right', true);
    expect([drain(), toMouse(0xeb), toMouse(0xe9)]).toEqual(['', 'mfa m0a m04 m01', 'mfa m51 m03 m64']);
    expect(toMouse(0xee, 0xf2, 0xec, 0xea, 0xf4)).toBe('mfa mf2 mfa mfa mfa');
    mouse.move(4, -10);
    expect(drain()).toBe('m0a m06 m14');
  });

  test('it refuses a fraction of a count, and an unknown button', () => {
    const { mouse } = bench();
    expect(() => mouse.move(0.5, 0)).toThrow(code('bad-value'));
    expect(() => mouse.setButton('lef' as MouseButton, true)).toThrow(code('unknown-button'));
  });
});

test('port 0x92 opens A20, and resets the machine each time that its first bit is set', () => {
  const rig = mount(Port92);
  const { device, machine } = rig;
  let resets = 0;
  machine.on('reset', () => resets++);
  device.resetOut.connect(machine.resetRequest);
  const a20 = rig.probe(device.a20);
  for (const value of [0x02, 0x43, 0x43]) rig.write(0, 1, value);
  expect([resets, rig.read(0), a20.changes]).toEqual([2, 0x42, [{ time: 0, level: true }]]);
});

describe('conformance', () => {
  test('of the controller', () => {
    const actions: Action<I8042>[] = [
      ({ device }, random) => device.keyboard.sendKeys([random(256), random(256)], random(50) * MS),
      ({ device }, random) => device.mouse.move(random(600) - 300, random(9), random(3)),
      ({ device }, random) => device.mouse.receive(random(2) ? 0xf4 : 0xe6 + random(26)),
      (rig, random) => rig.write(0, 1, 0xed + random(19)),
      (rig, random) => rig.write(0, 1, [0x60, 0xad, 0xae, 0xd1, 0xd3, 0xd4][random(6)], rig.device.control),
    ];
    checkConformance(I8042, { actions });
  });

  test.each([Ps2Keyboard, Ps2Mouse])('of %o alone', (type) => {
    const actions: Action<Ps2Keyboard | Ps2Mouse>[] = [
      ({ device }, random) => device.receive(0xe6 + random(26)),
      ({ device }) => device.transmit(),
    ];
    checkConformance(type, { actions, steps: 100 });
  });

  test('of port 0x92', () => checkConformance(Port92, { steps: 100 }));
});

test('it is an ISA device like any other, which can be moved', () => {
  const rig = mount(I8042, { iobase: 0x160, irqNumber: 9 });
  rig.machine.ports.write(0x164, 1, 0xaa);
  expect([rig.device.bus.interrupt(9).level, rig.machine.ports.read(0x160, 1)]).toEqual([true, 0x55]);
  expect(rig.device.type.parent.name).toBe('isa-device');
});
