import { addWire, defineDevice, Device, EmptyMachine, loadSnapshot, saveSnapshot, t } from '@qom/devices';
import { describe, expect, it } from 'vitest';

class Button extends defineDevice(Device, {
  name: 'button',
  description: 'Drives a line',
  state: { isDown: { type: t.bool, reset: false } },
  outputs: { out: 'High while it is down' },
}) {
  press(): void {
    this.isDown = true;
    this.updateLines();
  }
  protected override updateLines(): void {
    this.out.set(this.isDown);
  }
}

class Led extends defineDevice(Device, {
  name: 'led',
  description: 'Shows lines',
  inputs: { in: 'Lights it', dimBy: { count: 2, description: 'Dims it' }, fuse: 'Breaks it' },
}) {
  onFuse(level: boolean): void {
    if (level) throw new Error('Blown');
  }
}

function board() {
  const machine = new EmptyMachine();
  machine.realize();
  const [button, led] = [
    machine.plug(new Button(), { id: 'button' }),
    machine.plug(new Led(), { id: 'led' }),
  ];
  return { machine, button, led };
}

const ENDS = { from: 'button/out', to: 'led/in' };

describe('a wire by name', () => {
  it('carries the present level, outlasts a reset, and is cut by unplugging it', () => {
    const { machine, button, led } = board();
    button.press();
    const wire = addWire(machine, ENDS);
    expect([wire.childName, led.in.level]).toEqual(['wire-button.out-to-led.in', true]);
    machine.reset();
    expect(led.in.level).toBe(false);
    button.press();
    expect(led.in.level).toBe(true);
    machine.unplug(wire);
    expect([led.in.level, button.out.targets]).toEqual([false, []]);
  });

  it.each(['button', 'led'] as const)('goes with the %s, and can be made again', (end) => {
    const parts = board();
    const { machine } = parts;
    const wire = addWire(machine, ENDS);
    machine.unplug(parts[end]);
    expect([wire.finalized, machine.peripheral.children.size]).toEqual([true, 1]);
    machine.plug(end === 'led' ? new Led() : new Button(), { id: end });
    expect(addWire(machine, ENDS).realized).toBe(true);
    machine.dispose();
  });

  it('is asked for by a snapshot, in any order and spelling, and gets its level back', () => {
    const [saved, loaded] = [board(), board()];
    addWire(saved.machine, ENDS);
    addWire(saved.machine, { from: 'button/out', to: 'led/dim-by[1]' });
    saved.button.press();
    const snapshot = saveSnapshot(saved.machine);
    addWire(loaded.machine, { from: '/machine/peripheral/button/out', to: 'led/dimBy[1]' });
    expect(() => loadSnapshot(loaded.machine, snapshot)).toThrow('wire-button.out-to-led.in');
    addWire(loaded.machine, ENDS);
    loadSnapshot(loaded.machine, snapshot);
    expect([loaded.led.in, ...loaded.led.dimBy].map(({ level }) => level)).toEqual([true, false, true]);
  });

  it.each([
    [{ from: 'button' }, /DEVICE\/LINE/],
    [{ from: 'buton/out' }, /Did you mean 'button'/],
    [{ from: 'button/otu' }, /no output 'otu'. Did you mean 'out'/],
    [{ from: 'led/in' }, /from an output to an input/],
    [{ to: 'led/dimBy' }, /dimBy\[0] to dimBy\[1]/],
    [{ to: 'led/dimBy[2]' }, /not one line/],
    [{ to: 'led/fuse' }, /Blown/],
    [{ to: 'led/dimBy[0]', id: 'led' }, /taken/],
    [{}, /already/],
  ])('with %j is refused, and leaves the others', (change, message) => {
    const { machine, button, led } = board();
    button.press();
    addWire(machine, ENDS);
    expect(() => addWire(machine, { ...ENDS, ...change })).toThrow(message);
    expect([button.out.targets, machine.peripheral.children.size]).toEqual([[led.in], 3]);
  });
});
