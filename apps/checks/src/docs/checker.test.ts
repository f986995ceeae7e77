import { describe, expect, it } from 'vitest';
import { fromSource } from '../compiler.js';
import { linkedProject } from '../linked-project.js';
import { scratch, writeFiles } from '../workspace.js';
import { brokenLinks } from './links.js';
import { readPage, type Page } from './pages.js';
import { compileSamples, runSample } from './run.js';
import { escapes, samplesOf } from './samples.js';

const block = (info: string, ...lines: string[]): string => ['```' + info, ...lines, '```\n'].join('\n');
const page = (...blocks: string[]): Page => ({ name: 'page.md', text: blocks.join('\n') });

async function problems(...blocks: string[]): Promise<string[]> {
  using project = linkedProject();
  const results = samplesOf(page(...blocks)).map((sample) => runSample(project.path, sample));
  return (await Promise.all(results)).flat();
}

describe('the sample checker', () => {
  it('reports a type error at its line of the page, against the real packages', () => {
    using project = linkedProject();
    const samples = samplesOf(
      page(
        block('ts', 'export const fine: number = 1;'),
        block('ts', "import { List } from '@qom/embed';", 'const size: string = new List().size;'),
        block('typescript', 'const loose = (value) => value;'),
      ),
    );
    expect(compileSamples(project.path, samples, fromSource())).toEqual([
      "page.md:7: Type 'number' is not assignable to type 'string'.",
      "page.md:11: Parameter 'value' implicitly has an 'any' type.",
    ]);
  });

  it('reports a wrong result, and one whose line never runs', async () => {
    const lines = [
      'console.log(1 + 1); // 3',
      'console.log({ a: 1 }); // { a: 1 }',
      'if (0) console.log(1); // 1',
    ];
    expect(await problems(block('js', ...lines))).toEqual([
      "page.md:2: The page shows '3', but it printed '2'.",
      "page.md:4: The page shows '1', but the line never ran.",
    ]);
  });

  it('checks results in callbacks, and those given on the lines below', async () => {
    const lines = [
      'setTimeout(() => console.log(5)); // 6',
      'for (const n of [1, 2]) console.log(n);',
      '// 1',
      '// 3',
    ];
    expect(await problems(block('ts', ...lines))).toEqual([
      "page.md:2: The page shows '6', but it printed '5'.",
      "page.md:3: The page shows '1\n 3', but it printed '1\n2'.",
    ]);
  });

  it('reports a sample that throws, and a failing test in one', async () => {
    const failing = block(
      'js',
      "import test from 'node:test';",
      "test('x', () => { throw new Error('no'); });",
    );
    expect(await problems(block('ts', "throw new Error('out of order');"), failing)).toEqual([
      expect.stringMatching(/^page.md:1: .*out of order/s),
      expect.stringMatching(/^page.md:5: .*exit code 1/),
    ]);
  });

  it('lets a block use the latest form of each file that earlier blocks name', async () => {
    const user = (expected: number): string =>
      block('js', "import { n } from './n.js';", `console.log(n); // ${expected}`);
    const file = (value: number): string => block('ts', '// n.ts', `export const n: number = ${value};`);
    expect(await problems(user(1), file(1), user(1), file(2), user(2))).toEqual([
      expect.stringMatching(/^page.md:1: .*Cannot find module/s),
    ]);
  });

  it('runs the shell blocks that are marked, and compares their output', async () => {
    const found = await problems(
      block('sh', 'exit 1'),
      block('sh run', 'false', 'true'),
      block('ini', '# a.cfg', 'one', 'two', 'three'),
      block('sh run', 'cat a.cfg'),
      block('text output', '...', 'one', '...', 'three'),
      block('sh run', 'echo one two'),
      block('text output', 'one'),
    );
    expect(found).toEqual([
      expect.stringMatching(/^page.md:5: .*exit code 1/),
      "page.md:28: The page shows 'one', but it printed 'one two'.",
    ]);
  });

  it('finds samples inside lists and quotations', () => {
    const text = '- Item\n\n  ```js\n  one();\n  ```\n\n> ~~~TS\n> two();\n> ~~~\n';
    expect(samplesOf(page(text))).toMatchObject([
      { kind: 'js', line: 3, text: 'one();\n' },
      { kind: 'ts', line: 7, text: 'two();\n' },
    ]);
  });

  it.each([
    [block('ts skip', 'nonsense'), "'skip' means nothing after 'ts'."],
    [block('sh rnu', 'false'), "'rnu' means nothing after 'sh'."],
    [block('', "import { t } from '@qom/devices';"), 'This looks like code, so mark it ts or js.'],
    [block('text output', 'stray'), 'This output follows no block that is run.'],
  ])('lets no block opt out: %j', (text, reason) => {
    expect(escapes(page(text))).toEqual([`page.md:1: ${reason}`]);
  });
});

describe('the link checker', () => {
  it('reports missing files and headings', () => {
    using root = scratch();
    writeFiles(root.path, {
      'README.md': '# The `-device` option',
      'docs/a.md': `# Top\n\n[1](../README.md#the--device-option) [2](#top) [3](https://example.com/b.md) [4](b.md)
        \n| x |\n| - |\n| [5](../README.md#options) ![6](c.png) |`,
    });
    expect(brokenLinks(root.path, readPage('docs/a.md', root.path))).toEqual([
      'b.md',
      '../README.md#options',
      'c.png',
    ]);
  });
});
