import { capitalize, handlerSuffix } from '../support/names.js';
import type { Layout, RegionPart } from './layout.js';

/** The names of a region's handlers: `read`, `write`, `read64` and `write64`, with its suffix. */
export function handlerNames({ field }: RegionPart): string[] {
  const suffix = handlerSuffix(field);
  return [`read${suffix}`, `write${suffix}`, `read${suffix}64`, `write${suffix}64`];
}

/** Whether handlers are behind a region. */
export const isIo = ({ memory, contains }: RegionPart): boolean => !memory && !contains;

/** A method that a declared member calls, if the class has it. */
export interface DeclaredHook {
  readonly method: string;
  readonly kind: 'Timer' | 'Line' | 'Register' | 'Region';
  readonly field: string;
}

/** Every method that a layout's members call. */
export function declaredHooks({ timers, inputs, registers, regions }: Layout): DeclaredHook[] {
  const hook = (kind: DeclaredHook['kind'], field: string, suffix = ''): DeclaredHook => ({
    method: `on${capitalize(field)}${suffix}`,
    kind,
    field,
  });
  return [
    ...timers.map(({ field }) => hook('Timer', field)),
    ...inputs.map(({ field }) => hook('Line', field)),
    ...registers
      .filter(({ offset }) => offset !== undefined)
      .flatMap(({ field }) => [hook('Register', field, 'Read'), hook('Register', field, 'Write')]),
    ...regions
      .filter(isIo)
      .flatMap((part) =>
        handlerNames(part).map((method) => ({ method, kind: 'Region' as const, field: part.field })),
      ),
  ];
}
