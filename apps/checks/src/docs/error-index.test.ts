import { basename, join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { ROOT, scratch, writeFiles } from '../workspace.js';
import { findErrorCodes, publishedSources, type ErrorCodes } from './error-codes.js';
import { meaningsIn, withIndex } from './error-index.js';
import { readPage } from './pages.js';

describe('the index of error codes', () => {
  const { name, text } = readPage('docs/errors.md');
  const codes = findErrorCodes(publishedSources());
  const current = withIndex(text, codes);

  it('can read the code of every error that the packages make', () => {
    expect(codes.unreadable).toEqual([]);
  });

  it('is up to date; `pnpm docs:errors` rewrites it', async () => {
    await expect(current).toMatchFileSnapshot(join(ROOT, name));
  });

  it('says what each code means; write that in its row', () => {
    expect([...meaningsIn(current)].flatMap(([code, meaning]) => (meaning ? [] : code))).toEqual([]);
  });
});

describe('the search for error codes', () => {
  function search(...lines: string[]): ErrorCodes {
    using folder = scratch();
    const first = 'class Coded extends Error { constructor(readonly code: string) { super(); } }';
    writeFiles(folder.path, { 'a.ts': [first, ...lines].join('\n') });
    return findErrorCodes(new Map([[join(folder.path, 'a.ts'), '@qom/high']]));
  }

  it('follows subclasses, helpers, conditions and unions', () => {
    const { owners, unreadable } = search(
      "new Coded('a');",
      'class Plain extends Coded {}',
      "class Fixed extends Coded { constructor() { super('b'); } }",
      "const refuse = (why: string, kind = 'c') => new Plain(kind); refuse('why');",
      "class Reader { fail(kind: string) { throw refuse('why', kind); } }",
      "function f(kind: 'd' | 'e', cause?: Coded) { new Reader().fail(cause ? cause.code : kind); }",
      "new Error('f'); ({ fail(why: string) {} }).fail('g');",
    );
    expect([[...owners.keys()].sort().join(''), unreadable]).toEqual(['abcde', []]);
  });

  it('reports a code that it cannot read, so that none is missed', () => {
    const { unreadable } = search("let kind = 'a'; new Coded(kind);", 'new Coded(`bad-${kind}`);');
    expect(unreadable.map((place) => basename(place))).toEqual(['a.ts:2', 'a.ts:3']);
  });

  it('adds new codes to a page, drops old ones and keeps the meanings', () => {
    const top = '# Errors\n\n| Code | From | Meaning |\n| --- | --- | --- |\n';
    const page = `${top}| \`gone\` | low | Old |\n| \`kept\` | low | Either \\| or |\n`;
    expect(withIndex(page, search("new Coded('kept'); new Coded('added');"))).toBe(
      `${top}| \`added\` | high |  |\n| \`kept\` | high | Either \\| or |\n`,
    );
  });
});
