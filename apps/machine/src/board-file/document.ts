import { encodingOf } from '@qom/monitor';
import { Composer, isAlias, isMap, isScalar, Lexer, LineCounter, Parser } from 'yaml';
import type { Alias, CST, Document, ParsedNode, Scalar, YAMLMap } from 'yaml';
import { MAX_FILE_SIZE } from './names.js';
import type { Node } from './nodes.js';
import { Place } from './place.js';

const MAX_DEPTH = 32;
/** How many values a file may have, with its aliases written out. */
const MAX_VALUES = 10_000;
/** Stops the parser early, on a file that could only have too many values or be nonsense. */
const MAX_TOKENS = 4 * MAX_VALUES;
/** White space, comments and the lexer's own marks, none of which counts. */
const FILLER = /^[\s#\p{Cc}]/u;
const TOO_DEEP = `A board file may nest at most ${MAX_DEPTH} deep.`;
const TOO_MANY = `A board file may have at most ${MAX_VALUES} values, with its aliases written out.`;

/** A node with what it costs to use, each time that an alias does. */
interface Anchor {
  readonly node: Node;
  readonly values: number;
  readonly depth: number;
}

function decode(file: string, contents: string | Uint8Array): string {
  const start = new Place(file, 1);
  if (contents.length > MAX_FILE_SIZE) start.refuse(`A board file may have at most ${MAX_FILE_SIZE} bytes.`);
  const text =
    typeof contents === 'string' ? contents : new TextDecoder(encodingOf(contents)).decode(contents);
  return text.replace(/^\ufeff+/, '').replace(/\r\n?/g, '\n');
}

/** Turns the text of one file into nodes that know their lines. */
class Reader {
  readonly #lines: string[];
  readonly #counter = new LineCounter();
  readonly #anchors = new Map<string, Anchor>();
  #values = 0;
  #deepest = 0;

  constructor(
    private readonly file: string,
    private readonly text: string,
  ) {
    this.#lines = text.split('\n');
    let offset = 0;
    for (const line of this.#lines) {
      this.#counter.addNewLine(offset);
      offset += line.length + 1;
    }
  }

  read(): Node {
    const control = /(?![\t\n\x85])\p{Cc}/u.exec(this.text);
    if (control) {
      const code = control[0].charCodeAt(0).toString(16).padStart(2, '0');
      this.#at(control.index).refuse(`The byte 0x${code} is not text. Save the file as UTF-8 or UTF-16.`);
    }
    // The parser's own search for repeated keys takes quadratic time.
    const composer = new Composer({ intAsBigInt: true, uniqueKeys: false, resolveKnownTags: false });
    const [document, second] = composer.compose(this.#tokens(), true, this.text.length);
    if (second) this.#at(second.range[0]).refuse('A second document begins here. A file holds one board.');
    return this.#root(document);
  }

  #root({ errors, warnings, contents }: Document.Parsed): Node {
    const [fault] = [...errors, ...warnings];
    if (fault) this.#at(fault.pos[0]).refuse(`${fault.message.replace(/\.$/, '')}.`);
    return this.#convert(contents, this.#at(contents?.range[0] ?? 0), 0);
  }

  /** Parses step by step, so that the limits hold before anything recurses. */
  *#tokens(): Generator<CST.Token> {
    const parser = new Parser();
    let count = 0;
    for (const lexeme of new Lexer().lex(this.text)) {
      for (const token of parser.next(lexeme)) {
        yield token;
        if (token.type === 'error') return;
      }
      if (parser.stack.length > MAX_DEPTH + 2) this.#at(parser.offset - 1).refuse(TOO_DEEP);
      if (!FILLER.test(lexeme) && ++count > MAX_TOKENS) this.#at(parser.offset - 1).refuse(TOO_MANY);
    }
    yield* parser.end();
  }

  #at(offset: number): Place {
    const { line } = this.#counter.linePos(offset);
    return new Place(this.file, line, this.#lines[line - 1]);
  }

  #spend(place: Place, values: number, depth: number): void {
    if ((this.#values += values) > MAX_VALUES) place.refuse(TOO_MANY);
    if ((this.#deepest = Math.max(this.#deepest, depth)) > MAX_DEPTH) place.refuse(TOO_DEEP);
  }

  #convert(given: ParsedNode | null, place: Place, depth: number): Node {
    if (isAlias(given)) {
      const anchor =
        this.#anchors.get(given.source) ??
        place.refuse(`No anchor '&${given.source}' ends before this alias.`);
      this.#spend(place, anchor.values, depth + anchor.depth);
      return { ...anchor.node, place };
    }
    const [before, deepest] = [this.#values, this.#deepest];
    this.#deepest = 0;
    this.#spend(place, 1, depth);
    const node = this.#contents(given, place, depth + 1);
    if (given?.anchor)
      this.#anchors.set(given.anchor, { node, values: this.#values - before, depth: this.#deepest - depth });
    this.#deepest = Math.max(deepest, this.#deepest);
    return node;
  }

  #contents(given: Exclude<ParsedNode, Alias.Parsed> | null, place: Place, depth: number): Node {
    if (given === null) return { kind: 'empty', place };
    if (isScalar(given)) return this.#scalar(given, place);
    if (isMap(given)) return { kind: 'map', place, entries: this.#entries(given, depth) };
    const items = given.items.map((item) => this.#convert(item, this.#at(item.range[0]), depth));
    return { kind: 'list', place, items };
  }

  #scalar({ value, source }: Scalar.Parsed, place: Place): Node {
    if (value === null) return { kind: 'empty', place };
    if (source.includes('\ufffd')) place.refuse('Save the file as UTF-8 or UTF-16.');
    return { kind: 'scalar', place, text: source };
  }

  #entries({ items, range }: YAMLMap.Parsed, depth: number): Map<string, Node> {
    const [own, merged] = [new Map<string, Node>(), new Map<string, Node>()];
    for (const { key, value } of items) {
      const place: Place = this.#at((key ?? value)?.range[0] ?? range[0]);
      if (!isScalar(key)) place.refuse('A key must be a plain name.');
      const node = this.#convert(value, place, depth);
      if (key.source === '<<') {
        for (const each of node.kind === 'list' ? node.items : [node]) {
          if (each.kind !== 'map') place.refuse("'<<' takes a mapping, or a list of them.");
          for (const [name, entry] of each.entries) if (!merged.has(name)) merged.set(name, entry);
        }
      } else if (own.has(key.source)) {
        place.refuse(`'${key.source}' is given already, on line ${own.get(key.source)!.place.line}.`);
      } else own.set(key.source, node);
    }
    return new Map([...merged, ...own]);
  }
}

/** Reads YAML or JSON, in UTF-8 or UTF-16 and with any line ends. */
export function readDocument(file: string, contents: string | Uint8Array): Node {
  return new Reader(file, decode(file, contents)).read();
}
