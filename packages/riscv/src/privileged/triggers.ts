// Hardware breakpoints: the debug specification's `mcontrol` triggers, matching one exact address.
import type { HartState } from '../state.js';
import { type Access, Mode, Page, TRIGGERS } from './constants.js';

export const MATCH_CONTROL = 2n;
const TYPE_SHIFT = 60n;
/** In `mcontrol`, the bit that enables a mode is this plus the mode. */
const MODE_SHIFT = 3;
const MODES = ((1 << Mode.User) | (1 << Mode.Supervisor) | (1 << Mode.Machine)) << MODE_SHIFT;
const ACCESSES = 7;

/** `tdata1` of the selected trigger. */
export function readControl(state: HartState): bigint {
  return (MATCH_CONTROL << TYPE_SHIFT) | BigInt(state.tdata1[state.tselect]);
}

/** The type is fixed. Asking for another disables the trigger, and leaving the field zero asks for none. */
export function writeControl(state: HartState, value: bigint): void {
  const type = value >> TYPE_SHIFT;
  const supported = type === MATCH_CONTROL || type === 0n;
  state.tdata1[state.tselect] = supported ? Number(value & BigInt(MODES | ACCESSES)) : 0;
}

/** Whether an access in `mode` at exactly this virtual address fires a trigger. */
export function triggersAt(state: HartState, address: bigint, access: Access): boolean {
  return watches(state, address, 0n, access, 1 << (MODE_SHIFT + state.mode));
}

/** Whether an access anywhere in this virtual address's page, in any mode, could fire one. */
export function triggersInPage(state: HartState, address: bigint, access: Access): boolean {
  return watches(state, address, BigInt(Page.Shift), access, MODES);
}

function watches(
  state: HartState,
  address: bigint,
  ignoredBits: bigint,
  access: Access,
  modes: number,
): boolean {
  for (let index = 0; index < TRIGGERS; index++) {
    const control = state.tdata1[index];
    const armed = (control & modes) !== 0 && ((control >> access) & 1) === 1;
    if (armed && (state.tdata2[index] ^ address) >> ignoredBits === 0n) return true;
  }
  return false;
}
