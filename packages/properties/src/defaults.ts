import { is, typeInfo, type Class, type QomObject, type Registry } from '@qom/kernel';
import type { OptionsOf } from './declarations.js';
import { blame, notSettable, tableOfType, unknownProperty } from './table.js';

type Entry = readonly [type: Class, values: Readonly<Record<string, unknown>>];

/** The defaults that are in force, for the length of one synchronous call. */
let active: readonly Entry[] | undefined;
/** The registry whose substitutes are in force, for the same call. */
let activeTypes: Registry | undefined;

/** The class to make a declared child from: its own, or the substitute that is in force for it. */
export function overSubstitutes<C extends Class>(type: C): C {
  return activeTypes?.substituteFor(type) ?? type;
}

/** The options for a new object, laid over the defaults that are in force for its type. */
export function overDefaults(object: QomObject, options: object): object {
  if (!active) return options;
  const layers = active.filter(([type]) => is(object, type)).map(([, values]) => values);
  const given = Object.entries(options).filter(([, value]) => value !== undefined);
  return Object.fromEntries([...layers.flatMap(Object.entries), ...given]);
}

/**
 * Defaults by type, as QEMU's `-global` sets them. They replace the declared defaults of a class and its
 * subclasses, and yield to a constructor's options. Of two that apply, the later wins.
 */
export class PropertyDefaults {
  private readonly entries: Entry[] = [];

  /** With a registry, its substitutes also replace the `child<T>` properties of what `during` constructs. */
  constructor(private readonly types?: Registry) {}

  /** Sets defaults by field: all of them, or none if one is refused. */
  set<C extends Class<QomObject>>(type: C, values: Partial<OptionsOf<C>>): void {
    const owner = typeInfo(type).name;
    const { byField } = tableOfType(type);
    const checked = Object.entries(values).map(([field, value]) => {
      const slot = byField.get(field);
      if (!slot) throw unknownProperty(owner, field, byField.keys());
      if (!slot.settable) throw notSettable(owner, slot.name);
      try {
        return [field, slot.type.check(value, slot.label)];
      } catch (error) {
        throw blame(owner, error);
      }
    });
    this.entries.push([type, Object.fromEntries(checked)]);
  }

  /** Calls `build` and returns its result. Every object that is constructed during the call gets these defaults. */
  during<T>(build: () => T): T {
    const outer = active;
    const outerTypes = activeTypes;
    activeTypes = this.types;
    active = this.entries.length ? this.entries : undefined;
    try {
      return build();
    } finally {
      active = outer;
      activeTypes = outerTypes;
    }
  }
}
