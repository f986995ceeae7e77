import { setImmediate as turn, setTimeout as sleep } from 'node:timers/promises';
import type { Session } from '@qom/monitor';
import { GRACE, isFinishing } from '../host/exit.js';
import { isAnyOutletBehind } from '../host/outlet.js';

/** How long a step runs, in milliseconds, before signals and other clients get a turn. */
const TURN = 8;
const RETRY = 2;

const never = (): Promise<void> => new Promise(() => {});

async function until(isDone: () => boolean): Promise<void> {
  while (!isDone()) await sleep(RETRY);
}

let catchingUp: Promise<void> | undefined;

/** While the reader of a log is far behind, a promise that resolves when it has caught up. */
export function logsCaughtUp(): Promise<void> | undefined {
  if (!isAnyOutletBehind()) return undefined;
  return (catchingUp ??= until(() => !isAnyOutletBehind()).then(() => (catchingUp = undefined)));
}

/** What a qtest session does between the stages of a long step: it gives way, and waits for slow readers. */
export function givingWay(session: () => Session): () => Promise<void> | undefined {
  let since = 0;
  let endingSince: number | undefined;
  const isBehind = (): boolean => session().paused || isAnyOutletBehind();

  async function giveWay(): Promise<void> {
    await turn();
    await until(() => !isBehind() || session().closed || isFinishing());
    if (isFinishing()) await never();
    since = performance.now();
  }

  return () => {
    const now = performance.now();
    // The step itself has powered the machine off, and is still answered if it ends soon.
    if (isFinishing()) return isBehind() || now - (endingSince ??= now) > GRACE ? never() : undefined;
    return isBehind() || now - since > TURN ? giveWay() : undefined;
  };
}
