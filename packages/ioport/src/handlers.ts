import { IoError, show } from './error.js';

/** The width in bytes of an access whose value is a number. */
export type Width = 1 | 2 | 4;

/** How the bus fits an access to a region's handlers. */
export interface AccessRules {
  /** The region's length in bytes, unless each region is given its own. */
  readonly size?: number;
  /**
   * The widths that `read` and `write` implement: 1, 2 and 4 unless stated. Width 8 is implemented by having
   * `read64` or `write64`. A wider access follows `wide`. A narrower one is widened to the aligned register
   * that holds it: a read keeps the bytes asked for, and a write has zeros in the others.
   */
  readonly widths?: readonly (Width | 8)[];
  /** The widths that `write` implements, where they differ from `widths`. */
  readonly writeWidths?: readonly (Width | 8)[];
  /**
   * The widths that the bus may ask for: all, unless stated. An access wider than the widest of them is cut
   * down to it. Any other width is refused.
   */
  readonly accepts?: readonly (Width | 8)[];
  /**
   * What becomes of an access whose offset is not a multiple of its width: it is cut into aligned pieces
   * (`split`, the default), passed on as it is (`allow`), or refused (`refuse`).
   */
  readonly unaligned?: 'split' | 'allow' | 'refuse';
  /**
   * What becomes of an access wider than the handlers: one call for each part, lowest address first (`split`,
   * the default), or one call for the lowest part, while the rest reads as zero and is not written (`truncate`).
   */
  readonly wide?: 'split' | 'truncate';
  /** The byte order of the handlers' values: `little` unless stated. The bus itself is little-endian. */
  readonly endian?: 'little' | 'big';
}

/**
 * A region's behaviour: one constant table that all devices of a class share. Each handler is called with the
 * region's owner as `this`, and every byte that it is asked for lies inside the region. With no handler for a
 * direction, accesses in that direction are refused.
 */
export interface Handlers<Owner> extends AccessRules {
  /** Reads a register. The result is cut to `width` bytes, and `undefined` counts as zero. */
  readonly read?: (this: Owner, offset: number, width: Width) => number;
  /** Writes a register. `value` is unsigned and fits in `width` bytes. */
  readonly write?: (this: Owner, offset: number, width: Width, value: number) => void;
  /** Reads eight bytes at once. The result is cut to 64 bits. */
  readonly read64?: (this: Owner, offset: number) => bigint;
  /** Writes eight bytes at once. `value` is unsigned. */
  readonly write64?: (this: Owner, offset: number, value: bigint) => void;
  /** Names the register that an access is about to reach, for traces. It must change nothing. */
  readonly registerName?: (this: Owner, offset: number, isWrite: boolean) => string | undefined;
}

/** Stands between the bus and a region's handlers, as when a device must not be entered twice. */
export interface AccessGuard {
  /** Asked before handlers run, and perhaps twice before a refusal. If the answer is true, `leave` follows. */
  enter(space: 'ports' | 'memory'): boolean;
  /** Told that the handlers have returned or thrown. */
  leave(): void;
  /** Told of an access that faults because `enter` answered false. */
  refused(region: string, offset: number, isWrite: boolean): void;
}

/** A set of widths: the widths themselves, or-ed together. */
export type WidthSet = number;

/** A checked copy of a table, with its defaults filled in. All have one shape, which keeps the bus monomorphic. */
export interface Table {
  readonly read: Handlers<unknown>['read'];
  readonly write: Handlers<unknown>['write'];
  readonly read64: Handlers<unknown>['read64'];
  readonly write64: Handlers<unknown>['write64'];
  readonly registerName: Handlers<unknown>['registerName'];
  readonly reads: WidthSet;
  readonly writes: WidthSet;
  readonly accepts: WidthSet;
  /** The widths at which an aligned access is exactly one call of `read` or `write`. */
  readonly directReads: WidthSet;
  readonly directWrites: WidthSet;
  readonly unaligned: NonNullable<AccessRules['unaligned']>;
  readonly truncates: boolean;
  readonly bigEndian: boolean;
}

const NUMBER_WIDTHS: WidthSet = 1 | 2 | 4;
const ALL_WIDTHS: WidthSet = NUMBER_WIDTHS | 8;

/** The widest member of a set, which is also the largest power of two that is at most `set`. */
export function widest(set: WidthSet): number {
  return 1 << (31 - Math.clz32(set));
}

/** The narrowest member of a set, or zero if it is empty. */
export function narrowest(set: WidthSet): number {
  return set & -set;
}

const tables = new WeakMap<object, Table>();

/** Checks a table the first time that it is used. `region` names its user in errors. */
export function tableOf<Owner>(handlers: Handlers<Owner>, region: object): Table {
  let table = tables.get(handlers);
  if (!table) tables.set(handlers, (table = compile(handlers as Handlers<unknown>, region)));
  return table;
}

function compile(handlers: Handlers<unknown>, region: object): Table {
  function refuse(key: keyof Handlers<unknown>, wanted: string): never {
    const problem = `must be ${wanted}, not ${show(handlers[key])}`;
    throw new IoError('bad-handlers', `'${key}' in the handlers of ${String(region)} ${problem}`);
  }
  function widthSet(key: 'widths' | 'writeWidths' | 'accepts', fallback: WidthSet): WidthSet {
    const list = handlers[key];
    if (list === undefined) return fallback;
    if (!Array.isArray(list) || list.length === 0 || !list.every((width) => [1, 2, 4, 8].includes(width))) {
      refuse(key, 'a list of one or more of 1, 2, 4 and 8');
    }
    return list.reduce((set, width) => set | width, 0);
  }

  for (const key of ['read', 'write', 'read64', 'write64', 'registerName'] as const) {
    if (handlers[key] !== undefined && typeof handlers[key] !== 'function') refuse(key, 'a function');
  }
  const { read, write, read64, write64, registerName } = handlers;
  const { unaligned = 'split', wide = 'split', endian = 'little' } = handlers;
  if (!['split', 'allow', 'refuse'].includes(unaligned)) refuse('unaligned', 'split, allow or refuse');
  if (!['split', 'truncate'].includes(wide)) refuse('wide', 'split or truncate');
  if (!['little', 'big'].includes(endian)) refuse('endian', 'little or big');

  const widths = widthSet('widths', NUMBER_WIDTHS);
  const writeWidths = widthSet('writeWidths', widths);
  const accepts = widthSet('accepts', ALL_WIDTHS);
  const reads = (read ? widths & NUMBER_WIDTHS : 0) | (read64 ? 8 : 0);
  const writes = (write ? writeWidths & NUMBER_WIDTHS : 0) | (write64 ? 8 : 0);
  if (read && !reads) refuse('read64', 'a function when the only width is 8');
  if (write && !writes) refuse('write64', 'a function when the only width is 8');
  const bigEndian = endian === 'big';
  const direct = accepts & (bigEndian ? 1 : NUMBER_WIDTHS);
  return {
    read,
    write,
    read64,
    write64,
    registerName,
    reads,
    writes,
    accepts,
    directReads: reads & direct,
    directWrites: writes & direct,
    unaligned,
    truncates: wide === 'truncate',
    bigEndian,
  };
}
