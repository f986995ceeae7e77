import { is } from '@qom/kernel';
import { PipeChardev } from './chardevs/pipe.js';
import { SocketChardev } from './chardevs/socket.js';
import { StdioChardev } from './chardevs/stdio.js';
import type { Run } from './feature.js';
import { sleepIn } from './icount.js';

/** Whether a person or a program may be there to answer the guest. Standard input may until it has ended. */
function mayHaveCompany({ machine, line }: Run): boolean {
  const isOpen = (chardev: unknown): boolean =>
    is(chardev, StdioChardev)
      ? process.stdin.readable
      : is(chardev, SocketChardev) || is(chardev, PipeChardev);
  const isNetworked = line.all('netdev').some((option) => option.items('type').values.type === 'stream');
  return isNetworked || [...machine.chardevs.children.values()].some(isOpen);
}

/** The `maxIdle` of `pace`: a guest's sleeps are cut short only if nobody could notice, or if `-icount` says so. */
export function maxIdleOf(run: Run): number | undefined {
  const sleeps = sleepIn(run.line);
  if (sleeps === false) return 0;
  return sleeps || mayHaveCompany(run) ? Infinity : undefined;
}

/** Calls `listener` if the answer of {@link maxIdleOf} may have changed. */
export function watchCompany({ machine }: Run, listener: () => void): void {
  if ([...machine.chardevs.children.values()].some((each) => is(each, StdioChardev)))
    process.stdin.once('end', listener).once('error', listener);
}
