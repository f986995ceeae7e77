import { blocksOf, type Block, type Page } from './pages.js';

/** A block that is run. */
export interface Sample {
  readonly page: string;
  readonly line: number;
  readonly kind: 'ts' | 'js' | 'sh';
  /** The name that it is saved under. */
  readonly file: string;
  readonly text: string;
  /** The files that earlier blocks of its page have named, each in its latest form. */
  readonly earlier: Readonly<Record<string, string>>;
  /** What the page shows as its whole standard output. */
  readonly output: string | undefined;
}

const TYPESCRIPT = /^([cm]?tsx?|typescript)$/;
const JAVASCRIPT = /^([cm]?jsx?|javascript|node)$/;
const SHELL = /^(sh|bash)$/;
const FILE_NAME = /^(?:\/\/|#) (\w[\w.-]*\.[a-z]+)\n/;
const LOOKS_LIKE_A_MODULE = /^import .* from ['"]|^export (class|const|function) |^console\.log\(/m;

/** The file of the checkout that a block is a copy of, if its first line names one. Its own tests run that. */
export const copiedFile = ({ text }: Block): string | undefined => /^\/\/ (apps\/\S+)\n/.exec(text)?.[1];

/** Whether a sample is a test for Jest. */
export const isJestTest = ({ text }: Sample): boolean => text.includes("'@jest/globals'");

/** Whether a sample needs Jest, which only the install check has. */
export const needsJest = (sample: Sample): boolean => isJestTest(sample) || sample.text.includes('npx jest');

function kindOf({ language, marks }: Block): Sample['kind'] | undefined {
  if (TYPESCRIPT.test(language)) return 'ts';
  if (JAVASCRIPT.test(language)) return 'js';
  return SHELL.test(language) && marks.includes('run') ? 'sh' : undefined;
}

const isOutput = (block: Block | undefined): block is Block =>
  block?.language === 'text' && block.marks.includes('output');

function objection(block: Block, previous: Block | undefined): string | undefined {
  const { language, marks, text } = block;
  const allowed = SHELL.test(language) ? 'run' : language === 'text' ? 'output' : undefined;
  const unknown = marks.find((mark) => mark !== allowed);
  if (unknown) return `'${unknown}' means nothing after '${language}'.`;
  if (isOutput(block) && !(previous && kindOf(previous))) return 'This output follows no block that is run.';
  if (kindOf(block) || SHELL.test(language) || !LOOKS_LIKE_A_MODULE.test(text)) return undefined;
  return 'This looks like code, so mark it ts or js.';
}

/** Says which blocks of a page would escape the checks that they seem to get. */
export function escapes(page: Page): string[] {
  return blocksOf(page).flatMap((block, index, blocks) => {
    const reason = objection(block, blocks[index - 1]);
    return reason ? `${page.name}:${block.line}: ${reason}` : [];
  });
}

/** The samples of a page: every block of TypeScript or JavaScript, and the shell blocks marked `run`. */
export function samplesOf(page: Page): Sample[] {
  const files: Record<string, string> = {};
  return blocksOf(page).flatMap((block, index, blocks) => {
    const { line, text } = block;
    const name = FILE_NAME.exec(text)?.[1];
    const earlier = { ...files };
    if (name) files[name] = text;
    const kind = kindOf(block);
    if (!kind || copiedFile(block)) return [];
    const output = isOutput(blocks[index + 1]) ? blocks[index + 1].text : undefined;
    return { page: page.name, line, kind, file: name ?? `sample.${kind}`, text, earlier, output };
  });
}
