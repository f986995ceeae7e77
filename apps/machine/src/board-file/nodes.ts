import { suggest } from '@qom/kernel';
import { PART_NAME } from './names.js';
import type { Place } from './place.js';

/**
 * A value in a board file. Its place is its key's, if it has one. A scalar is kept as it was written, since
 * only its property knows whether `02.1` is a number.
 */
export type Node = { readonly place: Place } & (
  | { readonly kind: 'empty' }
  | { readonly kind: 'scalar'; readonly text: string }
  | { readonly kind: 'list'; readonly items: readonly Node[] }
  | { readonly kind: 'map'; readonly entries: Entries }
);

export type Entries = ReadonlyMap<string, Node>;

const WORDS = { empty: 'nothing', scalar: 'a single value', list: 'a list', map: 'a mapping' };

function wrongKind(node: Node, what: string, wanted: keyof typeof WORDS): never {
  node.place.refuse(`${what} must be ${WORDS[wanted]}, not ${WORDS[node.kind]}.`);
}

export function textOf(node: Node, what: string): string {
  return node.kind === 'scalar' ? node.text : wrongKind(node, what, 'scalar');
}

/** A list's items. What is missing or empty has none. */
export function itemsOf(node: Node | undefined, what: string): readonly Node[] {
  if (!node || node.kind === 'empty') return [];
  return node.kind === 'list' ? node.items : wrongKind(node, what, 'list');
}

/** A mapping's entries. What is missing or empty has none. With `keys`, any other key is refused. */
export function entriesOf(node: Node | undefined, what: string, keys?: readonly string[]): Entries {
  if (!node || node.kind === 'empty') return new Map();
  if (node.kind !== 'map') wrongKind(node, what, 'map');
  for (const [key, { place }] of node.entries) {
    if (!keys || keys.includes(key)) continue;
    place.refuse(
      `${what} has no '${key}'.${suggest(key, keys) || ` It takes ${keys.join(', ') || 'nothing'}.`}`,
    );
  }
  return node.entries;
}

/** The entries of a mapping whose keys become names in the tree. */
export function namedEntriesOf(node: Node | undefined, what: string): Entries {
  const entries = entriesOf(node, what);
  for (const [name, { place }] of entries)
    if (!PART_NAME.test(name))
      place.refuse(`'${name}' is not a name: a letter, and then letters, digits and -_.`);
  return entries;
}

/** The entry of a mapping that it cannot do without. */
export function needed(node: Node, key: string, what: string): Node {
  return entriesOf(node, what).get(key) ?? node.place.refuse(`${what} needs its '${key}'.`);
}
