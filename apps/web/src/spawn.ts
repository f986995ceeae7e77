import { Remote } from './common/remote.js';
import type { Workbench } from './worker/workbench.js';

/** Starts a worker with no machine. */
export const spawn = (): Remote<Workbench> =>
  new Remote(new Worker(new URL('./worker/main.ts', import.meta.url), { type: 'module' }));
