import type { Width } from '@qom/ioport';
import type { ValueType } from '@qom/properties';

/** What state, registers, queues and mappings share. */
export interface Stateful {
  /** What it holds, for introspection. */
  readonly description?: string;
  /** Keeps its value through a `warm` reset, or through `any`. By default every reset restores it. */
  readonly survives?: 'warm' | 'any';
}

/** A mutable field. */
export interface StateDeclaration<T = unknown> extends Stateful {
  /** The type of its value. Bytes of a fixed length are overwritten in place, so views of them stay valid. */
  readonly type: ValueType<T>;
  /** Its value at power-on and after a reset. By default zero, false or empty, or an enum's first value. */
  readonly reset?: Readonly<T>;
}

/** What a guest's reads and writes do to a field. The device's own code can always set it. */
export type FieldAccess = 'read-write' | 'read-only' | 'write-only' | 'write-one-to-clear' | 'clear-on-read';

/** A field of a register. A bare number stands for `{ bit }`. */
export interface FieldDeclaration {
  /** Its lowest bit. */
  readonly bit: number;
  /** How many bits it has. Without a width it is a boolean, up to 32 a number, and beyond that a `bigint`. */
  readonly width?: number;
  /** By default, the register's. */
  readonly access?: FieldAccess;
  /** Logs the field's name as unmodelled when a guest sets it. The value is still stored. */
  readonly unimplemented?: boolean;
  /** What it means, for introspection. */
  readonly description?: string;
}

/** A register with named bit fields, or an array of them. One of eight bytes is a `RegisterDeclaration<8, bigint>`. */
export interface RegisterDeclaration<Size extends Width | 8 = Width, Value = number> extends Stateful {
  /**
   * Where it is in its region. The region then has ready handlers, which call `on<Name>Read()` before a
   * read, `on<Name>Write(value, previous)` after a write, and then `updateLines()`. `value` has only the
   * bits of this access, in their places; the whole register is in its own `value`.
   */
  readonly offset?: number;
  /** The region that `offset` is in; `registers` if left out. In an array of regions, each has its own. */
  readonly region?: string;
  /** Its length in bytes; 1 if left out. With 8, its value is a `bigint`. */
  readonly size?: Size;
  /** Makes it an array of so many, up to 65,536. Its hooks are given the index as their last argument. */
  readonly count?: number;
  /** How many bytes apart those of an array begin; `size` if left out. */
  readonly stride?: number;
  /** Its value at power-on and after a reset; zero if left out. */
  readonly reset?: Value;
  /** The access of the fields that state none, or of all its bits if it has no fields. */
  readonly access?: FieldAccess;
  /** Its fields by name. */
  readonly fields?: Readonly<Record<string, number | FieldDeclaration>>;
}

/** A register of any size, eight bytes included. */
export type AnyRegister = RegisterDeclaration<Width | 8, number | bigint>;

/** A queue of unsigned integers. */
export interface QueueDeclaration extends Stateful {
  /** The most items that it holds. */
  readonly capacity: number;
  /** The width of an item; 8 if left out. */
  readonly bits?: 8 | 16 | 32;
}

/** A mapping that a guest moves, or an array of them. */
export interface MappingDeclaration extends Stateful {
  /** The region that it places. Without one, call {@link MovableMapping.bind} while realizing. */
  readonly region?: string;
  /** The machine's space that `region` goes in; `memory` if left out. */
  readonly space?: 'memory' | 'ports';
  /** Its address at power-on and after a reset. By default it has none. */
  readonly reset?: number;
  /** Its priority; -1 if left out, which puts it below every ordinary mapping. */
  readonly priority?: number;
  /** Makes it an array of so many. If `region` is an array too, each places the one with its index. */
  readonly count?: number;
}
