import { relative } from 'node:path';
import { fileURLToPath } from 'node:url';

const FRAME = /^\s+at (?:.*? \()??((?:file:\/\/|\/|[A-Z]:\\).*):(\d+:\d+)\)?$/;
const MOST_CAUSES = 16;

let sources: () => readonly string[] = () => [];

/** Says how to get the paths of the files that plug-ins are made of. */
export function setPluginSources(given: typeof sources): void {
  sources = given;
}

/** A path as its author would type it. */
export function shortPath(path: string): string {
  const near = relative('', path);
  return near.startsWith('..') ? path : near;
}

/** The lines of an error's stack that are calls. */
export const framesOf = (error: Error): string[] =>
  String(error.stack)
    .split('\n')
    .filter((line) => /^\s+at /.test(line));

/** The file, line and column of a call, if it is in a plug-in. */
export function placeInPlugin(frame: string): string | undefined {
  const [, file, position] = (FRAME.exec(frame) ?? []) as (string | undefined)[];
  const path = file?.startsWith('file:') ? fileURLToPath(file) : file;
  return path !== undefined && sources().includes(path) ? `${shortPath(path)}:${position}` : undefined;
}

/**
 * The stack of the deepest cause of an error that passed through a plug-in's code, down to the plug-in's first
 * call. It is empty for any other error, and for options that the constructor of a plug-in's base has refused.
 */
export function pluginStack(error: unknown): string[] {
  let stack: string[] = [];
  for (let depth = 0; error instanceof Error && depth < MOST_CAUSES; error = error.cause, depth++) {
    const [frames, isRefusal] = [framesOf(error), error.name === 'QomError'];
    const last = frames.findLastIndex(
      (frame) => placeInPlugin(frame) && !(isRefusal && /^\s+at new /.test(frame)),
    );
    if (last >= 0) stack = frames.slice(0, last + 1);
  }
  return stack;
}
