/** One `#define`. */
export interface Macro {
  /** The parts of its name after the prefix, as they were declared. */
  readonly name: readonly string[];
  readonly value: string;
  /** Whether it takes an index, `i`. */
  readonly indexed?: boolean;
  readonly comment?: string;
}

/** Some macros under one comment. */
export interface Paragraph {
  readonly comment: string;
  readonly macros: readonly Macro[];
}

const VALUE_COLUMN = 48;

/** An unsigned constant. It has 64 bits if it needs them, or if it is `wide`. */
export function constant(value: number | bigint, wide: boolean = value >= 2 ** 32): string {
  return `0x${value.toString(16)}${wide ? 'ull' : 'u'}`;
}

const asIdentifier = (text: string): string => text.replace(/[^a-z\d]+/gi, '_').replace(/^_|_$/g, '');

/** `dmaSource` and `dma-source` become `DMA_SOURCE`. */
export const macroCase = (text: string): string =>
  asIdentifier(text.replace(/([a-z\d])(?=[A-Z][a-z])|([a-z])(?=[A-Z])/g, '$1$2_')).toUpperCase();

/**
 * A comment on one line, so that a backslash joins nothing. Its text can neither end it, begin another nor
 * form a trigraph, and what would be invisible or would reorder the line is spelled out.
 */
function comment(text: string): string {
  const tame = text
    .replace(/\s+/g, ' ')
    .replace(/[\p{Cc}\p{Cf}\p{Cs}]/gu, (char) => `<U+${char.codePointAt(0)!.toString(16).toUpperCase()}>`)
    .replace(/\*(?=\/)|\/(?=\*)|\?(?=\?)/g, '$& ');
  return `/* ${tame.trim()} */`;
}

/**
 * Names every macro. A name that would have two meanings is given to neither, so that a driver cannot get the
 * wrong one: each keeps its declared spelling instead, and a number if even that is taken.
 */
function nameMacros(macros: readonly Macro[], prefix: string, guard: string): Map<Macro, string> {
  const usual = ({ name }: Macro): string =>
    [prefix, ...name.map((part) => macroCase(part) || 'X')].join('_');
  const meanings = new Map([[guard, new Set([''])]]);
  for (const macro of macros)
    meanings.set(usual(macro), (meanings.get(usual(macro)) ?? new Set<string>()).add(macro.value));
  const taken = new Set(meanings.keys());
  const names = new Map<Macro, string>();
  for (const macro of macros) {
    let name = usual(macro);
    if (meanings.get(name)!.size > 1) {
      const spelled = `${prefix}_${macro.name.map((part) => part.replace(/\W/g, '_')).join('__')}`;
      name = spelled;
      for (let number = 1; taken.has(name); number++) name = `${spelled}_${number}`;
      taken.add(name);
    }
    names.set(macro, name);
  }
  return names;
}

/** A whole header, which needs no other and compiles as any standard of C. */
export function writeHeader(title: readonly string[], prefix: string, body: readonly Paragraph[]): string {
  const guard = `QOM_${prefix}_H`;
  const names = nameMacros(
    body.flatMap(({ macros }) => macros),
    prefix,
    guard,
  );
  const written = new Set<string>();
  function define(macro: Macro): string[] {
    const name = names.get(macro)!;
    if (written.has(name)) return [];
    written.add(name);
    const head = `#define ${name}${macro.indexed ? '(i)' : ''}`.padEnd(VALUE_COLUMN - 1);
    return [`${head} ${macro.value}${macro.comment ? ` ${comment(macro.comment)}` : ''}`];
  }
  const paragraphs = body.flatMap((each) => ['', comment(each.comment), ...each.macros.flatMap(define)]);
  const opening = [...title.map(comment), `#ifndef ${guard}`, `#define ${guard}`];
  return [...opening, ...paragraphs, '', '#endif', ''].join('\n');
}
