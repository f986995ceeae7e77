import { isSubtype, QomError, type Class, type Interface } from '@qom/kernel';
import { defineObject, type ObjectClass, type OptionsOf, type PropertyDeclarations } from '@qom/properties';
import type { Bus } from '../device/bus.js';
import { Device } from '../device/device.js';
import { layoutOf } from '../device/layout.js';
import type { MappingDeclaration, AnyRegister } from '../state/declarations.js';
import { serveRegisters } from '../state/register-file.js';
import { capitalize } from '../support/names.js';
import { declareLayout, DEVICE_KEYS, timersOf } from './build-layout.js';
import type * as D from './declarations.js';
import { describeDevice } from './introspection.js';
import { runKeyChecks, type DeclarationKey } from './keys.js';
import type {
  DeclarationChecks,
  FromTable,
  MustHaveMethods,
  PropertyNames,
  ReservedNames,
} from './mistakes.js';

/** Gives a class ready handlers for each region that it declares registers with offsets in. */
function serveRegions(declared: Class, own: object): void {
  const { regions, registers } = layoutOf(declared.prototype);
  for (const region of regions) {
    const placed = registers.filter((each) => each.region === region.field && each.offset !== undefined);
    const added = placed.filter(({ field }) => Object.hasOwn(own, field));
    if (added.length)
      serveRegisters(
        declared.prototype,
        region,
        added,
        placed.some(({ size }) => size === 8),
      );
  }
}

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
  const Registers extends Readonly<Record<string, FromTable<AnyRegister>>> = Record<never, never>,
  Queues extends string = never,
  Inputs extends Readonly<Record<string, string | D.LinesDeclaration>> = Record<never, never>,
  Outputs extends Readonly<Record<string, string | D.LinesDeclaration>> = Record<never, never>,
  const Timers extends string = never,
  const Regions extends Readonly<Record<string, D.RegionDeclaration>> = Record<never, never>,
  BusClass extends Class<Bus> = never,
  const Mappings extends Readonly<Record<string, MappingDeclaration>> = Record<never, never>,
  Masters extends string = never,
  Keys extends Readonly<Record<string, Pick<DeclarationKey<unknown>, 'of'>>> = Record<never, never>,
  BaseKeys = Record<never, never>,
  BaseArgs extends unknown[] = never,
  Inherited = unknown,
>(
  // What the checks need of the base is inferred apart, so that they also work when `Base` is generic.
  base: Base & D.HasKeys<BaseKeys> & (abstract new (...args: BaseArgs) => Inherited),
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
    BusClass,
    Mappings,
    Masters,
    Keys
  > &
    NoInfer<
      D.KeyValues<BaseKeys> &
        DeclarationChecks<
          ReservedNames | PropertyNames<BaseArgs, Inherited>,
          Properties,
          State,
          Registers,
          Queues,
          Inputs,
          Outputs,
          Timers,
          Regions,
          Mappings,
          Masters
        >
    >,
): ([D.TimerHooks<Timers>] extends [never] ? unknown : MustHaveMethods<D.TimerHooks<Timers>>) &
  ([keyof Keys] extends [never] ? unknown : D.HasKeys<Keys>) &
  ObjectClass<
    Base,
    Properties,
    Defaulted,
    Interfaces,
    Readonly<Shared> &
      D.DeviceFields<State, Registers, Queues, Inputs, Outputs, Timers, Regions, Mappings, Masters> &
      D.RegionHandlers<D.ServedRegions<Registers>, Regions> &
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
  const hooks = Object.keys(timersOf(plain)).map((name) => `on${capitalize(name)}`);
  const declared = defineObject(
    base as unknown as typeof Device,
    { ...plain, methods: [...(plain.methods ?? []), ...hooks] } as never,
    [...DEVICE_KEYS, ...layoutOf(base.prototype).keys.map(({ name }) => name)],
  ) as Class;
  const layout = declareLayout(declared, plain);
  Object.defineProperty(declared.prototype, '_layout', { value: layout });
  serveRegions(declared, plain.registers ?? {});
  if (!plain.abstract && layout.keys.length) runKeyChecks(layout.keys, describeDevice(declared));
  return declared as never;
}
