import { Container, defineType, giveWay, QomObject, Registry, resolve } from '@qom/kernel';
import { expect, test } from 'vitest';

const named = (name, base = QomObject) => defineType(base, { name, description: name });

test("a type that gives way leaves its name to another's in either order, and its subclasses keep theirs", () => {
  const [Ours, Theirs] = [giveWay(named('bus')), named('bus')];
  const Subclass = named('fast-bus', Ours);
  for (const order of [
    [Subclass, Theirs],
    [Theirs, Subclass, Ours],
  ]) {
    const [together, apart] = [new Registry(order), new Registry()];
    for (const type of order) apart.register(type);
    for (const registry of [together, apart, new Registry(apart.list())]) {
      expect([registry.get('bus') === Theirs, registry.get('fast-bus') === Subclass]).toEqual([true, true]);
      expect(() => registry.register(named('bus'))).toThrow(/already named 'bus'/);
    }
  }
});

test('it gives way to a lazy type too', () => {
  const [Ours, Theirs] = [giveWay(named('bus')), named('bus')];
  const [before, after] = [new Registry([Ours]), new Registry()];
  for (const registry of [before, after]) {
    registry.registerLazy('bus', () => Theirs);
    registry.register(Ours);
    expect(registry.get('bus')).toBe(Theirs);
  }
});

test('an object that gives way, and all below it, match a partial path only if nothing else does', () => {
  const root = new Container();
  const leafIn = (name) => root.addChild(name, new Container()).addChild('leaf', new Container());
  const first = leafIn('a');
  giveWay(first.parent);
  expect(resolve(root, 'leaf')).toBe(first);
  const second = leafIn('b');
  expect([resolve(root, 'leaf') === second, resolve(root, '/a/leaf') === first]).toEqual([true, true]);
  leafIn('c');
  expect(() => resolve(root, 'leaf')).toThrow(/ambiguous/);
});
