import {
  Container,
  create,
  defineType,
  descendants,
  QomObject,
  Registry,
  resolve,
  tryResolve,
} from '@qom/kernel';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';

const coded = (code) => expect.objectContaining({ code });

class Part extends defineType(QomObject, { name: 'part', description: 'Logs its end' }) {
  constructor(log = [], label = 'part') {
    super();
    this.onFinalize(() => log.push(label));
  }
}

function sample() {
  const root = new Container();
  const machine = root.addChild('machine', new Container());
  const [com1, com2] = ['com1', 'com2'].map((name) => machine.addChild(name, new Container()));
  return {
    root,
    machine,
    com1,
    com2,
    uart1: com1.addChild('uart', new Part()),
    uart2: com2.addChild('uart', new Container()),
  };
}

describe('the tree', () => {
  test('gives each object a canonical path', () => {
    const { root, uart1 } = sample();
    expect([...descendants(root)].map(({ path }) => path)).toEqual([
      '/',
      '/machine',
      '/machine/com1',
      '/machine/com1/uart',
      '/machine/com2',
      '/machine/com2/uart',
    ]);
    expect(uart1.root).toBe(root);
  });

  test('resolves absolute, relative and partial paths', () => {
    const { root, com1, com2, uart1, uart2 } = sample();
    expect(resolve(uart1, '/machine/com2')).toBe(com2);
    expect(resolve(uart1, '/')).toBe(root);
    expect(resolve(com1, './uart')).toBe(uart1);
    expect(resolve(com1, '../com2/uart')).toBe(uart2);
    expect(resolve(root, 'com2')).toBe(com2);
    expect(resolve(root, 'com1/uart')).toBe(uart1);
    expect(['', '..', './com1', 'toString'].map((path) => tryResolve(root, path))).toEqual(
      Array(4).fill(undefined),
    );
  });

  test('reports an ambiguous path, unless a type settles it', () => {
    const { root, uart1 } = sample();
    expect(() => tryResolve(root, 'uart')).toThrow(/ambiguous.*com1\/uart and .*com2\/uart/);
    expect(resolve(root, 'uart', Part)).toBe(uart1);
  });

  test('explains a path that leads to nothing, or to the wrong type', () => {
    const { root } = sample();
    expect(() => resolve(root, '/machine/con1')).toThrow("Did you mean '/machine/com1'?");
    expect(() => resolve(root, 'com1', Part)).toThrow(coded('bad-cast'));
  });

  test('has one parent for each object, no cycles and no doubtful names', () => {
    const { root, machine, com1, uart1 } = sample();
    expect(() => root.addChild('again', com1)).toThrow(coded('has-parent'));
    expect(() => uart1.addChild('loop', root)).toThrow(coded('cycle'));
    expect(() => root.addChild('self', root)).toThrow(coded('cycle'));
    expect(() => machine.addChild('com1', new Part())).toThrow(coded('duplicate-name'));
    expect(() => root.addChild('plain', {})).toThrow(coded('not-an-object'));
    for (const name of ['', '.', '..', 'a/b', 7])
      expect(() => root.addChild(name, new Part())).toThrow(coded('bad-name'));
    expect(resolve(root, root.addChild('__proto__', new Part()).path)).toBeInstanceOf(Part);
  });

  test('gives a name that ends in [*] the lowest free index', () => {
    const step = fc.tuple(fc.constantFrom('add', 'add', 'take', 'remove'), fc.nat(12));
    const holds = (steps) => {
      const parent = new Container();
      for (const [verb, index] of steps) {
        const name = `n[${index}]`;
        let lowest = 0;
        while (parent.children.has(`n[${lowest}]`)) lowest++;
        if (verb === 'add') expect(parent.addChild('n[*]', new Container()).childName).toBe(`n[${lowest}]`);
        else if (verb === 'take' && !parent.children.has(name)) parent.addChild(name, new Container());
        else if (parent.children.has(name)) parent.removeChild(name);
      }
    };
    fc.assert(fc.property(fc.array(step, { maxLength: 80, size: 'max' }), holds), { seed: 1 });
  });
});

describe('lifetime', () => {
  test('ends once, children first and subclass before base', () => {
    const log = [];
    class Whole extends defineType(Part, { name: 'whole', description: 'Has parts' }) {
      constructor() {
        super(log, 'base');
        this.addChild('a', new Part(log, 'a'));
        this.addChild('b', new Part(log, 'b'));
        this.onFinalize(() => log.push('subclass'));
        this.onFinalize(() => log.push('cancelled'))();
      }
    }
    const whole = new Whole();
    whole.dispose();
    whole.dispose();
    expect([log, whole.finalized]).toEqual([['b', 'a', 'subclass', 'base'], true]);
    expect(() => whole.ref()).toThrow(coded('finalized'));
    expect(() => new Container().addChild('late', whole)).toThrow(coded('finalized'));
  });

  test('ends with a using block, unless a parent has taken the object', () => {
    const log = [];
    const parent = new Container();
    {
      using loose = new Part(log, 'loose');
      using kept = new Part(log, 'kept');
      parent.addChild('kept', kept);
      expect([loose.refCount, kept.refCount]).toEqual([1, 1]);
    }
    expect(log).toEqual(['loose']);
    parent.removeChild('kept');
    expect(log).toEqual(['loose', 'kept']);
  });

  test('is shared by ref, which lets a child move', () => {
    const { com1, machine, uart1 } = sample();
    const held = uart1.ref();
    com1.removeChild('uart');
    machine.addChild('moved', uart1);
    held[Symbol.dispose]();
    held[Symbol.dispose]();
    expect([uart1.path, uart1.refCount, uart1.finalized]).toEqual(['/machine/moved', 1, false]);
    expect(() => uart1.unref()).toThrow(coded('unbalanced-unref'));
  });

  test('lets a shared child outlive its parent', () => {
    const { root, uart1 } = sample();
    uart1.ref();
    root.dispose();
    expect([uart1.parent, uart1.finalized]).toEqual([undefined, false]);
    uart1.unref();
    expect(uart1.finalized).toBe(true);
  });

  test('runs every cleanup even if one throws', () => {
    const log = [];
    const part = new Part(log);
    part.addChild('child', new Part(log, 'child')).onFinalize(() => {
      throw new Error('Stuck');
    });
    expect(() => part.dispose()).toThrow('Stuck');
    expect(log).toEqual(['child', 'part']);
  });

  test('leaves nothing behind when a construction fails', () => {
    const log = [];
    const parent = new Container();
    class Doomed extends defineType(Part, { name: 'doomed', description: 'Fails' }) {
      constructor() {
        super(log, 'base');
        parent.addChild('doomed', this).addChild('child', create(Part, log, 'child'));
        throw new Error('No');
      }
    }
    expect(() => new Registry([Doomed]).create('doomed')).toThrow('No');
    expect([log, parent.children.size]).toEqual([['child', 'base'], 0]);
  });
});
