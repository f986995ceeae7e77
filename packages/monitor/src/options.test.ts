import { defineDevice, t } from '@qom/devices';
import { addChardev, addDevice, addObject, findType, parseOptions } from '@qom/monitor';
import { describe, expect, it } from 'vitest';
import { bench, Board, Gadget } from './test/bench.js';

describe('option text', () => {
  it.each<[string, object]>([
    ['', {}],
    ['a,b=1,c=', { type: 'a', b: '1', c: '' }],
    ['b=1,type=a,', { type: 'a', b: '1' }],
    ['a,,b,c=x,,y,,,d==', { type: 'a,b', c: 'x,y,', d: '=' }],
    ['null,server,nowait', { type: 'null', server: 'on', wait: 'off' }],
    ['a,b=1,b=2', { type: 'a', b: '2' }],
    ['a,b=help', { type: 'a', b: 'help' }],
  ])('%j is read as QEMU reads it', (text, values) => {
    expect(parseOptions(text, 'type')).toEqual({ values, form: 'text', help: false });
  });

  it('has no implied key unless one is named', () => {
    expect(parseOptions('a').values).toEqual({ a: 'on' });
  });

  it('may ask for help', () => {
    expect(parseOptions('help', 'type')).toMatchObject({ help: true, values: {} });
    expect(parseOptions('a,?,b=1', 'type')).toMatchObject({ help: true, values: { type: 'a', b: '1' } });
  });

  it('may be JSON', () => {
    expect(parseOptions('{"a": 18446744073709551615}')).toMatchObject({
      form: 'json',
      values: { a: 2n ** 64n - 1n },
    });
    expect(() => parseOptions('{"a"')).toThrow(/Invalid JSON/);
  });

  it('refuses an item with no name', () => {
    expect(() => parseOptions('a,=1', 'type')).toThrow(/no name/);
  });

  it('reaches no prototype', () => {
    for (const text of ['__proto__=x,constructor=y', '{"__proto__": {"a": 1}, "constructor": 1}']) {
      const { values } = parseOptions(text);
      expect(Object.keys(values)).toEqual(['__proto__', 'constructor']);
      expect(Object.getPrototypeOf(values)).toBe(Object.prototype);
    }
  });
});

describe('creating by name', () => {
  it('takes text, JSON, or options that are already read', () => {
    const { machine } = bench();
    const made = [
      addDevice(machine, 'gadget,id=a,iobase=0x300,bus=/machine/bridge/isa.0'),
      addDevice(machine, '{"driver": "gadget", "iobase": 784}'),
      addDevice(machine, { form: 'text', values: { driver: 'gadget', iobase: '0x320' } }),
    ];
    expect(made).toMatchObject([{ iobase: 0x300, childName: 'a' }, { iobase: 0x310 }, { iobase: 0x320 }]);
    expect(addObject(machine, 'memory-backend-ram,id=m,size=1.5k')).toMatchObject({ size: 1536 });
    expect(addChardev(machine, 'memory,id=r,size=16')).toMatchObject({ size: 16 });
  });

  it('names what is missing or wrong', () => {
    const { machine } = bench();
    expect(() => addDevice(machine, 'id=a')).toThrow(/'driver'/);
    expect(() => addDevice(machine, '{"driver": 1}')).toThrow(/'driver' must be a string/);
    expect(() => addDevice(machine, 'gadget,help')).toThrow(/Help/);
    expect(() => addObject(machine, 'memory-backend-ram,size=1')).toThrow(/'id'/);
    expect(() => addChardev(machine, 'null')).toThrow(/'id'/);
  });

  it("follows the machine's defaults and substitutes, and loads no other type", () => {
    class Double extends defineDevice(Gadget, {
      name: 'double',
      description: 'A test double',
      properties: { extra: { type: t.bool, default: false, description: 'Only the double has this' } },
    }) {}
    const { machine } = bench();
    machine.defaults.set(Gadget, { mode: 'slow' });
    machine.types.substitute('gadget', Double);
    machine.types.registerLazy('heavy', () => expect.unreachable());
    expect(addDevice(machine, 'gadget,iobase=0x300,extra')).toMatchObject({ mode: 'slow', extra: true });
  });

  it('finds a board by its short name', () => {
    const { types } = bench().machine;
    expect(findType(types, 'board', 'bench')).toBe(Board);
    expect(() => findType(types, 'board', 'bnech')).toThrow(
      "There is no board type 'bnech'. Did you mean 'bench'?",
    );
    expect(() => findType(types, 'device', 'bench-machine')).toThrow(/boards/);
  });
});
