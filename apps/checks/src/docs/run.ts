import { basename, delimiter, dirname, join } from 'node:path';
import { execa } from 'execa';
import { toJavaScript, typeCheck, type Options } from '../compiler.js';
import { writeFiles } from '../workspace.js';
import { agrees, claimsOf, printedFor, withoutReports, withReports, type Claim } from './claims.js';
import { isJestTest, type Sample } from './samples.js';

const TIME_LIMIT = 40_000;
const TYPESCRIPT_FILE = /\.(m?)ts$/;

const folderOf = (project: string, { page, line }: Sample): string =>
  join(project, 'samples', `${page.replace(/\W/g, '-')}-${line}`);

const compiledName = (file: string): string => file.replace(TYPESCRIPT_FILE, '.$1js');

/** Saves a sample in a folder of its own, beside the files that it may use. Returns its path. */
function save(project: string, sample: Sample): string {
  const files = { ...sample.earlier, [sample.file]: sample.text };
  return join(writeFiles(folderOf(project, sample), files), sample.file);
}

/** Type-checks the TypeScript samples in one run of the compiler, and returns the errors. */
export function compileSamples(project: string, samples: readonly Sample[], options: Options): string[] {
  const typed = samples.filter(({ kind }) => kind === 'ts');
  const byPath = new Map(typed.map((sample) => [save(project, sample), sample]));
  return typeCheck(project, [...byPath.keys()], options).map(({ file, line, message }) => {
    const sample = byPath.get(file);
    if (sample) return `${sample.page}:${sample.line + line}: ${message}`;
    return `${basename(dirname(file))}/${basename(file)}:${line}: ${message}`;
  });
}

/** Saves a sample and what it may import as JavaScript, and returns the command that runs it. */
function prepare(project: string, sample: Sample, claims: readonly Claim[]): [string, string[]] {
  const own = claims.length > 0 ? withReports(sample.text, claims) : sample.text;
  const files = Object.entries({ ...sample.earlier, [sample.file]: own }).map(([name, text]) =>
    TYPESCRIPT_FILE.test(name) ? [compiledName(name), toJavaScript(text)] : [name, text],
  );
  save(project, sample);
  writeFiles(folderOf(project, sample), Object.fromEntries(files));
  if (sample.kind === 'sh') return ['bash', ['-euo', 'pipefail', sample.file]];
  if (isJestTest(sample)) return ['jest', [sample.file]];
  return [process.execPath, [compiledName(sample.file)]];
}

function disagreement(place: string, printed: string | undefined, expected: string): string[] {
  if (printed !== undefined && agrees(printed, expected)) return [];
  const actual = printed === undefined ? 'the line never ran' : `it printed '${printed.trim()}'`;
  return [`${place}: The page shows '${expected.trim()}', but ${actual}.`];
}

/** Runs a sample as a program of its own in `project`, and returns what is wrong with it. */
export async function runSample(project: string, sample: Sample): Promise<string[]> {
  const { page, line, output } = sample;
  const claims = sample.kind === 'sh' ? [] : claimsOf(sample.text);
  const result = await execa(...prepare(project, sample, claims), {
    cwd: folderOf(project, sample),
    env: {
      PATH: join(project, 'node_modules/.bin') + delimiter + process.env.PATH,
      FORCE_COLOR: '0',
      // An `npx` in a sample must find its command in the project, and never ask a registry for it.
      npm_config_offline: 'true',
      // No sample uses a network, and with this set Node spends most of its start-up on certificates.
      NODE_EXTRA_CA_CERTS: undefined,
    },
    stdin: 'ignore',
    timeout: TIME_LIMIT,
    stripFinalNewline: false,
    reject: false,
  });
  const { stdout, stderr } = result;
  if (result.failed) return [`${page}:${line}: ${result.shortMessage}\n${withoutReports(stderr)}${stdout}`];
  return [
    ...claims.flatMap((claim) =>
      disagreement(`${page}:${line + claim.line}`, printedFor(claim, stderr), claim.expected),
    ),
    ...(output === undefined ? [] : disagreement(`${page}:${line}`, stdout, output)),
  ];
}
