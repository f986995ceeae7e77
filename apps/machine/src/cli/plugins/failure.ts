import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { QomError } from '@qom/kernel';
import { encodingOf } from '@qom/monitor';
import { badOption, reasonOf } from '../errors.js';
import { framesOf, placeInPlugin, pluginStack, shortPath } from './stack.js';
import type { CompileError } from './typescript.js';

/** Node keeps the place of a syntax error from the importer, and shows it only for a program's own file. */
function findSyntaxError(sources: readonly string[]): string | undefined {
  for (const path of sources.filter((each) => /\.[cm]?js$/.test(each)).reverse()) {
    const { status, stderr } = spawnSync(process.execPath, ['--check', path], { encoding: 'utf8' });
    const line = status ? /:(\d+)$/m.exec(stderr)?.[1] : undefined;
    if (line) return `${shortPath(path)}:${line}`;
  }
  return undefined;
}

function placeOf(error: Error, sources: readonly string[]): string | undefined {
  const { file: compiled, position } = error as Partial<CompileError>;
  if (compiled && position) return `${shortPath(compiled)}:${position}`;
  const called = framesOf(error).map(placeInPlugin).find(Boolean);
  if (called || error.name !== 'SyntaxError') return called;
  // An import that cannot be linked puts its place first.
  const [, file, line] = (/^((?:file:|\/|[A-Z]:\\).*):(\d+)\n/.exec(error.stack ?? '') ?? []) as (
    string | undefined
  )[];
  if (file === undefined) return findSyntaxError(sources);
  return `${shortPath(file.startsWith('file:') ? fileURLToPath(file) : file)}:${line}`;
}

function isUtf16(path: string): boolean {
  return existsSync(path) && /\.m?[jt]s$/.test(path) && encodingOf(readFileSync(path)) !== 'utf-8';
}

/** The error for a plug-in that could not be imported, which begins with the file and the line at fault. */
export function importFailure(cause: unknown, sources: readonly string[]): QomError {
  const misread = sources.find(isUtf16);
  if (misread) return badOption(`${shortPath(misread)} is in UTF-16. Save it as UTF-8.`);
  const [place, reason] = [cause instanceof Error && placeOf(cause, sources), reasonOf(cause)];
  // A stack of one call would only repeat the place.
  return new QomError(
    'bad-option',
    place ? `${place}: ${reason}` : reason,
    pluginStack(cause).length > 1 ? { cause } : {},
  );
}
