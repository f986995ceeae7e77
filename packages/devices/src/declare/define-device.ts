import { isSubtype, QomError, type Class, type Interface } from '@qom/kernel';
import { defineObject, type ObjectClass, type OptionsOf, type PropertyDeclarations } from '@qom/properties';
import type { Bus } from '../device/bus.js';
import type * as D from './declarations.js';
import { Device } from '../device/device.js';
import { capitalize } from '../device/layout.js';
import { declareLayout, objectPartOf } from './build-layout.js';
import { serveRegisters } from '../state/register-file.js';

/**
 * Declares a device. Extend the result to give it behaviour. What it declares becomes typed fields, and is
 * reset, saved, traced and described with no further code.
 */
export function defineDevice<
  Base extends Class<Device>,
  const Properties extends PropertyDeclarations<Properties> = Record<never, never>,
  Defaulted extends keyof OptionsOf<Base> = never,
  const Interfaces extends readonly Interface[] = [],
  Shared extends object = object,
  const State extends D.StateDeclarations<State> = Record<never, never>,
  const Registers extends Readonly<Record<string, D.RegisterDeclaration>> = Record<never, never>,
  Queues extends string = never,
  Inputs extends Readonly<Record<string, string | D.LinesDeclaration>> = Record<never, never>,
  Outputs extends Readonly<Record<string, string | D.LinesDeclaration>> = Record<never, never>,
  const Timers extends string = never,
  const Regions extends Readonly<Record<string, D.RegionDeclaration>> = Record<never, never>,
  BusClass extends Class<Bus> = never,
>(
  base: Base,
  declaration: D.DeviceDeclaration<
    Base,
    Properties,
    Defaulted,
    Interfaces,
    Shared,
    State,
    Registers,
    Queues,
    Inputs,
    Outputs,
    Timers,
    Regions,
    BusClass
  >,
): ObjectClass<
  Base,
  Properties,
  Defaulted,
  Interfaces,
  Readonly<Shared> &
    D.DeviceFields<State, Registers, Queues, Inputs, Outputs, Timers, Regions> &
    D.RegionHandlers<D.ServedRegions<Registers>> &
    ([BusClass] extends [never]
      ? unknown
      : {
          /** The bus that it is on. */
          readonly bus: InstanceType<BusClass>;
        }),
  D.DeviceMethods<Registers, Inputs, Timers, Regions>
> {
  const plain = declaration as unknown as D.DeviceDeclaration;
  if (typeof base !== 'function' || !plain)
    throw new QomError('bad-declaration', 'defineDevice takes a base class, and then a declaration.');
  if (!isSubtype(base, Device)) {
    throw new QomError(
      'bad-declaration',
      `Type '${plain.name}' must extend Device, and ${base.name} does not.`,
    );
  }
  const timers: string[] = Array.isArray(plain.timers) ? plain.timers : Object.keys(plain.timers ?? {});
  const methods = [...(plain.methods ?? []), ...timers.map((name) => `on${capitalize(name)}`)];
  const declared = defineObject(
    base as unknown as typeof Device,
    { ...objectPartOf(plain), methods } as never,
  ) as Class;
  const layout = declareLayout(declared, plain);
  Object.defineProperty(declared.prototype, '_layout', { value: layout });
  serveRegisters(
    declared.prototype,
    layout.registers.filter(({ field }) => Object.hasOwn(plain.registers ?? {}, field)),
  );
  return declared as never;
}
