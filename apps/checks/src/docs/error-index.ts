import type { ErrorCodes } from './error-codes.js';

const HEADER = '| Code | From | Meaning |\n| --- | --- | --- |\n';
const ROW = /^\| `(.+?)` \|.*?\|(.*)\|$/gm;

/** What the index says that each code means. A code that has only just been added has an empty text. */
export function meaningsIn(page: string): Map<string, string> {
  const rows = page.slice(page.indexOf(HEADER)).matchAll(ROW);
  return new Map(Array.from(rows, ([, code, meaning]) => [code, meaning.trim()]));
}

/** The page, ending in a row for each of these codes and no other. The meanings that it had are kept. */
export function withIndex(page: string, { owners }: ErrorCodes): string {
  const meanings = meaningsIn(page);
  const rows = [...owners.keys()].sort().map((code) => {
    const packages = [...owners.get(code)!].map((name) => name.replace('@qom/', '')).sort();
    return `| \`${code}\` | ${packages.join(', ')} | ${meanings.get(code) ?? ''} |\n`;
  });
  return page.split(HEADER)[0] + HEADER + rows.join('');
}
