import * as devices from '@qom/devices';
import * as chips from '@qom/devices/chips';
import { isType, type Type } from '@qom/kernel';
import * as riscv from '@qom/riscv';
import { IsaPc } from './boards/isapc.js';

function collect(): Type[] {
  const exported = [devices, chips, riscv].flatMap((module): unknown[] => Object.values(module));
  return [...exported.filter(isType), IsaPc];
}

/** Every board, device, backend and interface of the project, ready for `machine.types.register(...builtinTypes)`. */
export const builtinTypes: readonly Type[] = /* @__PURE__ */ collect();
