import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { marked, type Token } from 'marked';
import { publishedPackages, ROOT } from '../workspace.js';

/** A Markdown page. `name` is its path from the root. */
export interface Page {
  readonly name: string;
  readonly text: string;
}

/** A block of code in a page. */
export interface Block {
  /** The first word after the fence, in lower case. */
  readonly language: string;
  /** The other words after the fence. */
  readonly marks: readonly string[];
  readonly text: string;
  /** The line of the page that holds the opening fence, counting from 1. */
  readonly line: number;
}

/** Reads a page. */
export function readPage(name: string, root: string = ROOT): Page {
  return { name, text: readFileSync(join(root, name), 'utf8') };
}

/** The README, the pages in docs/ and each package's README. */
export function manual(): Page[] {
  const docs = readdirSync(join(ROOT, 'docs')).filter((name) => name.endsWith('.md'));
  const readmes = publishedPackages().map(({ path }) => `${path}/README.md`);
  return ['README.md', ...docs.map((name) => `docs/${name}`), ...readmes]
    .filter((name) => existsSync(join(ROOT, name)))
    .map((name) => readPage(name));
}

/** Every token of a page in reading order, also those inside lists, quotations and tables. */
export function tokensOf(page: Page): Token[] {
  const tokens: Token[] = [];
  marked.walkTokens(marked.lexer(page.text), (token) => void tokens.push(token));
  return tokens;
}

/** The blocks of code in a page, in order. */
export function blocksOf(page: Page): Block[] {
  const lines = page.text.split('\n');
  let next = 0;
  return tokensOf(page).flatMap((token) => {
    if (token.type !== 'code') return [];
    const raw = token.raw.trim().split('\n');
    const index = lines.findIndex((line, at) => at >= next && line.trimEnd().endsWith(raw[0].trim()));
    next = index + raw.length;
    const [language, ...marks] = String(token.lang ?? '').split(/\s+/);
    return { language: language.toLowerCase(), marks, text: `${token.text}\n`, line: index + 1 };
  });
}
