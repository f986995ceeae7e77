// Ways for the host to follow a hart, and to serve it.
import { peekMemory } from '@qom/devices';
import { cast, QomError } from '@qom/kernel';
import { EBREAK } from '../decode/encoding.js';
import { Hart } from '../hart.js';
import { Page } from '../privileged/constants.js';
import type { Trap } from '../privileged/traps.js';

/** `slli zero, zero, 31`, `ebreak` and `srai zero, zero, 7`, uncompressed and in one page, are a semihosting call. */
const CALL = [0x01f01013, EBREAK, 0x40705013];
const LENGTH = 4;

/** Tells `listener` of each exception and interrupt that a realized hart takes, until the returned function is called. */
export function watchTraps(hart: Hart, listener: (trap: Trap) => void): () => void {
  const { trapListeners } = cast(hart, Hart)._core.host;
  const entry = (trap: Trap): void => listener(trap);
  trapListeners.add(entry);
  return () => void trapListeners.delete(entry);
}

/** Whether the `ebreak` that the hart has just passed is the middle of a call. */
function isInCall(hart: Hart): boolean {
  const start = hart.pc - BigInt(2 * LENGTH);
  const size = CALL.length * LENGTH;
  if (Number(start & BigInt(Page.OffsetMask)) + size > Page.Size) return false;
  const bytes = peekMemory(hart, start, size);
  const view = new DataView(bytes.buffer);
  return bytes.length === size && CALL.every((word, index) => view.getInt32(LENGTH * index, true) === word);
}

/**
 * Answers a realized hart's semihosting calls, until the returned function is called. `answer` gets `a0` and `a1`,
 * and returns the new `a0`, or `undefined` to have the hart make the call again. A call from user mode is an
 * ordinary breakpoint, unless `userspace` is set.
 */
export function serveSemihosting(
  hart: Hart,
  answer: (operation: bigint, parameter: bigint) => bigint | undefined,
  { userspace = false }: { readonly userspace?: boolean } = {},
): () => void {
  const core = cast(hart, Hart)._core;
  const { host } = core;
  if (host.takesEbreak)
    throw new QomError('in-use', `The semihosting calls of ${hart} are answered already.`);
  const takesEbreak = (): boolean => {
    if ((hart.mode === 'user' && !userspace) || !isInCall(hart)) return false;
    core.stopForDevice();
    const result = answer(hart.readRegister('a0'), hart.readRegister('a1'));
    if (result === undefined) core.registers.advance(-LENGTH);
    else hart.writeRegister('a0', result);
    return true;
  };
  host.takesEbreak = takesEbreak;
  return () => void (host.takesEbreak === takesEbreak && (host.takesEbreak = undefined));
}
