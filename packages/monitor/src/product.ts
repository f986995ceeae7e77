import type { Monitor } from './monitor.js';

/** The name and version of what a client is talking to. */
export function productOf({ host }: Monitor): string {
  return host.version ?? '@qom/monitor';
}
