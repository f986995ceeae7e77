import { isSubtype, QomError, type Class, type Interface } from '@qom/kernel';
import {
  defineObject,
  type ObjectClass,
  type ObjectDeclaration,
  type OptionsOf,
  type PropertyDeclarations,
} from '@qom/properties';
import type { ResetKind, Resettable } from '@qom/resettable';
import { Bus } from '../device/bus.js';
import { layoutOf } from '../device/layout.js';
import { addCell, resetCells } from '../device/parts.js';
import type { Cell } from '../state/cells.js';
import { BUS_KEYS, declareLayout } from './build-layout.js';
import type { DeviceDeclaration, DeviceFields, StateDeclarations } from './declarations.js';

/** What {@link defineBus} takes besides the keys of `defineObject`. They mean what they do for a device. */
export type BusDeclaration<State, Queues extends string> = Pick<
  DeviceDeclaration<Class, object, never, [], object, State, object, Queues>,
  'state' | 'queues' | 'derived' | 'version' | 'migrations'
>;

/** A class that has the fields of `cells`, and resets them. */
function withCells(base: typeof Bus, cells: readonly Cell[]): typeof Bus {
  const inherited = (base.prototype as Resettable).resetEnter;
  return class extends base {
    constructor(options?: object) {
      super(options);
      for (const cell of cells) addCell(this, cell);
    }

    resetEnter(kind: ResetKind): void {
      inherited?.call(this, kind);
      resetCells(this, cells, kind);
    }
  };
}

/** Declares a bus that has state, such as the target that it has selected. That is reset with it, and saved. */
export function defineBus<
  Base extends Class<Bus>,
  const Properties extends PropertyDeclarations<Properties> = Record<never, never>,
  Defaulted extends keyof OptionsOf<Base> = never,
  const Interfaces extends readonly Interface[] = [],
  Shared extends object = object,
  const State extends StateDeclarations<State> = Record<never, never>,
  Queues extends string = never,
>(
  base: Base,
  declaration: ObjectDeclaration<Base, Properties, Defaulted, Interfaces, Shared> &
    BusDeclaration<State, Queues>,
): ObjectClass<
  Base,
  Properties,
  Defaulted,
  Interfaces,
  Readonly<Shared> &
    DeviceFields<State, object, Queues, object, object, never, object> & {
      /** Restores the declared state. An override calls `super`. */
      resetEnter(kind: ResetKind): void;
    }
> {
  if (typeof base !== 'function' || !declaration || !isSubtype(base, Bus))
    throw new QomError(
      'bad-declaration',
      'defineBus takes a class that extends Bus, and then a declaration.',
    );
  const own: Cell[] = [];
  const declared = defineObject(withCells(base as never, own), declaration as never, BUS_KEYS) as Class;
  const layout = declareLayout(declared, declaration as unknown as DeviceDeclaration);
  own.push(...layout.cells.slice(layoutOf(base.prototype).cells.length));
  Object.defineProperty(declared.prototype, '_layout', { value: layout });
  return declared as never;
}
