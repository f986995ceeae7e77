import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import GithubSlugger from 'github-slugger';
import { readPage, tokensOf, type Page } from './pages.js';

const ABSOLUTE = /^([a-z][a-z0-9+.-]*:|\/\/)/i;

/** Many links lead to one page, and reading its headings is slow. The key is its text. */
const anchors = new Map<string, string[]>();

function anchorsOf(page: Page): string[] {
  const slugger = new GithubSlugger();
  const found =
    anchors.get(page.text) ??
    tokensOf(page).flatMap((token) =>
      token.type === 'heading' ? slugger.slug(token.text.replace(/\[(.*?)\]\(.*?\)/g, '$1')) : [],
    );
  anchors.set(page.text, found);
  return found;
}

function leadsSomewhere(root: string, page: Page, href: string): boolean {
  const [path, anchor] = href.split('#').map(decodeURIComponent);
  const target = path ? join(dirname(page.name), path) : page.name;
  if (target.startsWith('..') || !existsSync(join(root, target))) return false;
  return !anchor || !target.endsWith('.md') || anchorsOf(readPage(target, root)).includes(anchor);
}

/** The relative links of a page that lead to no file or heading below `root`. */
export function brokenLinks(root: string, page: Page): string[] {
  return tokensOf(page)
    .flatMap((token): string[] => (token.type === 'link' || token.type === 'image' ? [token.href] : []))
    .filter((href) => !ABSOLUTE.test(href) && !leadsSomewhere(root, page, href));
}
