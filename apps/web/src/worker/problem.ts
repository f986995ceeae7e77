import { messageOf } from '../common/format.js';
import type { Problem } from '../common/model.js';

/** Enough calls to reach the user's own from deep in the framework. */
(Error as { stackTraceLimit?: number }).stackTraceLimit = 50;

/** The user's module is the only code that is loaded from a blob. */
const OWN_CALL = /blob:\S+?:(\d+):\d+\)?$/m;
const MAX_CAUSES = 8;

function lineOf(error: unknown, depth: number): number | undefined {
  if (!(error instanceof Error) || depth > MAX_CAUSES) return undefined;
  const cause = error.cause ?? (error as Partial<AggregateError>).errors?.[0];
  return lineOf(cause, depth + 1) ?? (Number(OWN_CALL.exec(error.stack ?? '')?.[1]) || undefined);
}

/** Describes what was thrown, with the line of the user's module that is nearest to its first cause. */
export const problemOf = (error: unknown): Problem => ({ message: messageOf(error), line: lineOf(error, 0) });
