// Serves the methods of one Workbench to the page.
import type { News } from '../common/model.js';
import type { Reply, Request } from '../common/remote.js';
import { problemOf } from './problem.js';
import { Workbench } from './workbench.js';

const post = (message: Reply | News): void => postMessage(message);
const workbench = new Workbench(post);

/** Carries out one call, and posts its outcome. */
export async function serve({ id, method, args }: Request): Promise<void> {
  try {
    const result: unknown = await Reflect.apply(workbench[method as keyof Workbench], workbench, args);
    post({ id, result });
  } catch (error) {
    post({ id, problem: problemOf(error) });
  }
}

// A device may throw from a timer or a promise of the host's, where no call is there to catch it.
function report(event: Event, error: unknown): void {
  event.preventDefault();
  post({ type: 'problem', problem: problemOf(error) });
}
addEventListener('error', (event) => report(event, event.error));
addEventListener('unhandledrejection', (event) => report(event, event.reason));
