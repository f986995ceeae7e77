import { readFileSync, rmSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { t } from '@qom/properties';
import { badOption } from './errors.js';
import type { Feature } from './feature.js';
import { inheritedFd } from './host/descriptors.js';
import { exitCleanlyOn, onExit } from './host/exit.js';
import { writeAtomically } from './host/files.js';
import { namesIn } from './identity.js';
import type { CommandLine } from './options/command-line.js';

/** How often, in milliseconds, the parent is looked for. */
const PARENT_CHECK = 200;
const LONGEST_PID_FILE = 32;

const parent = process.ppid;

/** What an ordinary file holds, or `?` if that is too long to be a process's id. */
function pidIn(path: string): string {
  const found = inheritedFd(path) === undefined ? statSync(path, { throwIfNoEntry: false }) : undefined;
  if (!found?.isFile()) return '';
  return found.size > LONGEST_PID_FILE ? '?' : readFileSync(path, 'utf8').trim();
}

/** Ids are used again, so only a process that was itself given a pid file counts. */
function keepsPidFile(pid: string): boolean {
  try {
    return (
      pid !== String(process.pid) && /\0--?pidfile[\0=]/.test(readFileSync(`/proc/${pid}/cmdline`, 'latin1'))
    );
  } catch {
    return false;
  }
}

function writePidFile(path: string): void {
  const previous = pidIn(path);
  if (!/^\d*$/.test(previous)) throw badOption('The file is there, and holds something other than a pid.');
  if (previous && keepsPidFile(previous)) throw badOption(`It is in use by the process ${previous}.`);
  writeAtomically(path, Buffer.from(`${process.pid}\n`));
  const absolute = resolve(path);
  onExit(() => pidIn(absolute) === String(process.pid) && rmSync(absolute));
}

function exitsWithParent(line: CommandLine): boolean {
  const asked = line.all('run-with').map((option) => option.read({ 'exit-with-parent': t.bool }));
  return asked.at(-1)?.['exit-with-parent'] ?? false;
}

function watchParent(): void {
  const watch = setInterval(() => {
    if (process.ppid === parent) return;
    clearInterval(watch);
    process.kill(process.pid, 'SIGTERM');
  }, PARENT_CHECK).unref();
}

/** What the program that has started this one expects of the process. */
export const launcher: Feature = {
  help: ({ name, text }) => (name === 'L' && (text === 'help' || text === '?') ? '' : undefined),
  configure: ({ line }) => void exitsWithParent(line),
  open({ line, stepped }) {
    // QEMU's test library ends every test so, and fails it unless the status is 0.
    if (stepped) exitCleanlyOn('SIGTERM');
    if (exitsWithParent(line)) watchParent();
    const [pidfile, title] = [line.last('pidfile'), namesIn(line).process];
    pidfile?.blaming(() => writePidFile(pidfile.text));
    if (title !== undefined) process.title = title;
  },
};
