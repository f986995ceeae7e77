import { QomError } from '@qom/kernel';

const MISSING = /it has \/machine\/(?:(isa-serial\d)|peripheral\/(wire-)?([^/,]+)|peripheral-anon\/)/;

/** What a command line needs if it is to take a snapshot that it has refused, where that is plain. */
export function adviceOn(error: unknown): string | undefined {
  const match =
    error instanceof QomError && error.code === 'snapshot-mismatch' && MISSING.exec(error.message);
  if (!match) return undefined;
  const [, port, wire, id] = match as (string | undefined)[];
  if (port)
    return "Give -serial null, or another DEV, for each of the board's own ports. -device isa-serial takes the default one away.";
  if (wire) return 'Give the same wire with -wire.';
  return `Give each device that was added with -device, ${id ? `this one with id=${id}` : 'those with no id in the same order'}.`;
}
