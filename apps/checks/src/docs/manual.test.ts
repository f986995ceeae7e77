import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, describe, expect, it } from 'vitest';
import { fromSource } from '../compiler.js';
import { linkedProject } from '../linked-project.js';
import { ROOT } from '../workspace.js';
import { brokenLinks } from './links.js';
import { blocksOf, manual } from './pages.js';
import { compileSamples, runSample } from './run.js';
import { copiedFile, escapes, needsJest, samplesOf } from './samples.js';

const pages = manual();
const samples = pages.flatMap(samplesOf).filter((sample) => !needsJest(sample));
const project = linkedProject();
afterAll(() => project[Symbol.dispose]());

describe('the manual', () => {
  it('has no block that escapes its check', () => {
    expect(pages.flatMap(escapes)).toEqual([]);
  });

  it('has no broken link', () => {
    expect(pages.flatMap((page) => brokenLinks(ROOT, page).map((href) => `${page.name}: ${href}`))).toEqual(
      [],
    );
  });

  it('is all listed in the README', () => {
    const [readme, ...others] = pages;
    expect(others.map(({ name }) => name).filter((name) => !readme.text.includes(`](${name})`))).toEqual([]);
  });

  it('has TypeScript samples that compile strictly', () => {
    expect(samples.filter(({ kind }) => kind === 'ts')).not.toEqual([]);
    expect(compileSamples(project.path, samples, fromSource())).toEqual([]);
  });

  it('shows files of the checkout as they are', () => {
    const copies = pages.flatMap(blocksOf).filter(copiedFile);
    expect(copies).not.toEqual([]);
    for (const block of copies) {
      const file = copiedFile(block)!;
      expect(block.text).toBe(`// ${file}\n${readFileSync(join(ROOT, file), 'utf8')}`);
    }
  });

  for (const sample of samples) {
    it.concurrent(`has a sample at ${sample.page}:${sample.line} that does what the page says`, async () => {
      expect(await runSample(project.path, sample)).toEqual([]);
    });
  }
});

it('the page on embedding shows the adaptor that the example runs', () => {
  const adaptor = readFileSync(join(ROOT, 'apps/examples/src/v86-host.ts'), 'utf8');
  expect(samples.find(({ file }) => file === 'v86-host.ts')?.text).toBe(`// v86-host.ts\n${adaptor}`);
});
