// V8 compiles only the paths of a function that it has seen taken, and throws the code away when it meets another.
// Left to a guest, that happens to the interpreter a dozen times while firmware boots. So each is taken here first.
import { Op, Packed } from '../decode/ops.js';
import { CODE_STRIDE, SCRATCH } from '../memory/code-cache.js';
import { Entry, Tag } from '../memory/tlb.js';
import type { Workspace } from '../memory/workspace.js';
import { Page } from '../privileged/constants.js';
import { Pc } from '../registers.js';
import type { Interpreter } from './interpreter.js';

/** The halves of the first operand, the second and the immediate: shifts by more and less than 32, and so on. */
const CASES = [
  [0, 0, 0, 0, 0],
  [8, 0, 33, 0, 0],
  [-0x7000_0000, 0x7000_0000, 0x7000_0000, -1, 2],
  [-1, -1, -1, -1, 0],
  [0x7fff_ffff, 0x7fff_ffff, 0x7fff_ffff, 0x7fff_ffff, 0],
  [0, 0, 1, 0, Page.Size],
];
const OPERANDS = (6 << Packed.Rd) | (2 << Packed.Rs1) | (4 << Packed.Rs2) | (4 << Packed.Length);

/** Runs every op in a new workspace, whose first view must be a page to spare, and leaves the workspace as it was. */
export function rehearse(
  interpret: Interpreter,
  { slots, entries, doors, destinations, registers }: Workspace,
): void {
  const { halves } = registers;
  entries[Entry.Low] = Page.OffsetMask ^ Tag.NoCode;
  // The first few calls leave no trace.
  for (const hot of [0, 1, 1000]) {
    for (let op = Op.Undecoded; op <= Op.Sd; op++) {
      for (const values of CASES) {
        for (let index = 0; index < 4; index++) halves[2 + index] = values[index];
        halves[Pc.Low] = 0;
        slots[SCRATCH] = op | OPERANDS;
        slots[SCRATCH + 1] = values[4];
        interpret(SCRATCH, 2, 0, 0, 0, hot);
      }
    }
  }
  entries[Entry.Low] = 0;
  for (const array of [slots, doors, destinations]) array.fill(0, SCRATCH, CODE_STRIDE / 2);
}
