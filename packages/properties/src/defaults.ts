import { is, typeInfo, type Class, type QomObject } from '@qom/kernel';
import type { OptionsOf } from './declarations.js';
import { blame, notSettable, tableOfType, unknownProperty } from './table.js';

type Entry = readonly [type: Class, values: Readonly<Record<string, unknown>>];

/** The defaults that are in force, for the length of one synchronous call. */
let active: readonly Entry[] | undefined;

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
    active = this.entries.length ? this.entries : undefined;
    try {
      return build();
    } finally {
      active = outer;
    }
  }
}
