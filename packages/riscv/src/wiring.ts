import { QomError, tryCast } from '@qom/kernel';
import { ClintHart, type Clint } from './clint.js';
import type { Hart } from './hart.js';
import type { Plic } from './plic.js';

/**
 * Wires a hart to what a realized CLINT and a PLIC have for its id. Hart n takes the PLIC's context 2n in machine
 * mode, and 2n + 1 in supervisor mode.
 *
 * @throws `bad-value` if either serves too few harts.
 */
export function wireHart(hart: Hart, clint: Clint, plic: Plic): void {
  const id = hart.hartId;
  const lines =
    id === 0
      ? { software: clint.swi.irq, timer: clint.mtimer.irq }
      : tryCast(clint.children.get(`hart[${id}]`), ClintHart);
  const [machineMode, supervisorMode] = plic.context.slice(2 * id);
  if (!lines || !supervisorMode)
    throw new QomError('bad-value', `${lines ? plic : clint} has nothing for hart ${id}.`);
  lines.software.connect(hart.machineSoftware);
  lines.timer.connect(hart.machineTimer);
  machineMode.connect(hart.machineExternal);
  supervisorMode.connect(hart.supervisorExternal);
}
