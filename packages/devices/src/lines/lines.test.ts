import { InputLine, OutputLine } from '@qom/devices';
import { expect, test } from 'vitest';
import { isaMachine, Mailbox } from '../test/fixtures.js';

function record(line) {
  const levels = [];
  line.watch((level) => levels.push(level));
  return levels;
}

test('an unconnected output is harmless, and only changes are told', () => {
  const output = new OutputLine('out');
  const levels = record(output);
  for (const level of [1, true, 0x80, 0]) output.set(level);
  output.pulse();
  expect(levels).toEqual([true, false, true, false]);
});

test('an output fans out, and an input is a wired OR', () => {
  const [a, b] = [new OutputLine('a'), new OutputLine('b')];
  const [shared, own] = [new InputLine('shared'), new InputLine('own')];
  const levels = record(shared);
  a.raise();
  const disconnect = a.connect(shared);
  a.connect(own);
  b.connect(shared);
  b.raise();
  disconnect();
  shared.drive(true);
  b.lower();
  expect([levels, own.level, shared.sources]).toEqual([[true], true, [b]]);
  shared.drive(false);
  expect(levels).toEqual([true, false]);
});

test('a listener may drive the line that it hears', () => {
  const output = new OutputLine('out');
  const inputs = [new InputLine('first'), new InputLine('second')];
  for (const input of inputs) output.connect(input);
  inputs[0].watch(() => output.lower());
  output.raise();
  expect(inputs.map(({ level }) => level)).toEqual([false, false]);
  inputs[1].drive(true);
  expect(inputs[1].level).toBe(true);
});

test('a listener that throws leaves no input at the old level', () => {
  const output = new OutputLine('out');
  const box = isaMachine().machine.plug(new Mailbox());
  for (const input of box.knock) output.connect(input);
  for (const line of [output, ...box.knock]) line.watch(() => JSON.parse('{'));
  expect(() => output.raise()).toThrow(SyntaxError);
  expect([...box.letters]).toEqual([0, 1]);
});

test('a wrong or repeated wire is refused', () => {
  const [output, input] = [new OutputLine('out'), new InputLine('in')];
  output.connect(input);
  expect(() => output.connect(input)).toThrow(/already/);
  expect(() => output.connect(output)).toThrow(/not an input/);
});

test("an input calls its device's handler with its index, once the device is realized", () => {
  const box = new Mailbox();
  box.knock[0].drive(true);
  isaMachine().machine.plug(box);
  box.knock[1].drive(true);
  expect([...box.letters]).toEqual([1]);
});

test('an interrupt that the bus lacks is refused', () => {
  expect(() => isaMachine().machine.systemBus.interrupt(3)).toThrow(/no interrupt 3. It has none/);
});

test('a line is ignored until a watcher or a device, even beyond a bridge, would notice its edges', () => {
  const { machine, bridge } = isaMachine();
  const output = new OutputLine('out');
  output.connect(bridge.irq[5]);
  expect(output.ignored).toBe(true);
  for (const line of [output, bridge.irq[5], bridge.irqOut[5]]) {
    const stop = line.watch(() => {});
    expect(output.ignored).toBe(false);
    stop();
  }
  expect(output.ignored).toBe(true);
  bridge.irqOut[5].connect(machine.plug(new Mailbox()).knock[0]);
  expect(output.ignored).toBe(false);
});
