import { List } from '@qom/embed';
import type { Decoder } from './decoder.js';
import { ADDRESS_LIMIT, checkInside, IoError, show } from './error.js';
import { narrowest, tableOf, type AccessGuard, type Handlers, type Table } from './handlers.js';
import type { Mapping } from './mapping.js';

/** What every region is made from. */
export interface RegionOptions<Owner = unknown> {
  /** Its name in listings, traces and errors. */
  readonly name: string;
  /** Its length in bytes, from 1 to 2^53. */
  readonly size: number;
  /** What it belongs to. Errors show it as `String(owner)`. */
  readonly owner?: Owner;
}

/**
 * A run of bytes that an address space can map, any number of times. It never knows its base address.
 * A plain `Region` only reserves addresses, and refuses every access; its subclasses answer them.
 */
export class Region<Owner = unknown> {
  /** Its name in listings, traces and errors. */
  readonly name: string;
  /** Its length in bytes. */
  readonly size: number;
  /** What it belongs to, if anything. */
  readonly owner: Owner;
  /** @internal */
  readonly mappingList = new List<Mapping>();
  /** @internal The region that answers for this one, and where this one starts in it. */
  backingRegion: Region = this;
  /** @internal */
  backingOffset = 0;
  /** @internal The handlers, if any, and their `this`. */
  handlerTable: Table | undefined = undefined;
  /** @internal */
  handlerThis: unknown = undefined;
  /** @internal */
  _guard: AccessGuard | undefined = undefined;
  /** @internal What is inside it, if it is a container. */
  _contents: Decoder | undefined = undefined;
  /** @internal */
  _aliasMappings: Set<Mapping> | undefined = undefined;

  static {
    // The tag keeps test runners from copying and walking the whole machine to show a difference.
    Object.defineProperty(this.prototype, Symbol.toStringTag, { value: 'Region', writable: true });
  }

  /** Makes a region that is not mapped anywhere. */
  constructor({ name, size, owner }: RegionOptions<Owner>) {
    if (typeof name !== 'string' || name === '') {
      throw new IoError('bad-region', `A region needs a name, not ${show(name)}`);
    }
    this.name = name;
    this.size = size;
    this.owner = owner as Owner;
    if (!Number.isInteger(size) || size < 1 || size > ADDRESS_LIMIT) {
      throw new IoError('bad-size', `The size of '${name}' must be from 1 to 2^53 bytes, not ${show(size)}`);
    }
  }

  /** Where it is mapped now, in any space, oldest first. */
  get mappings(): Mapping[] {
    return [...this.mappingList];
  }

  /** Drops all of its mappings. An alias of it is another region, and stays mapped. */
  unmap(): void {
    for (const mapping of this.mappings) mapping.unmap();
  }

  /** Its name and its owner, as errors show them. */
  toString(): string {
    return this.owner == null ? `'${this.name}'` : `'${this.name}' of ${ownerName(this.owner)}`;
  }

  /** @internal */
  toJSON(): unknown {
    return {
      name: this.name,
      size: this.size,
      owner: this.owner == null ? undefined : ownerName(this.owner),
    };
  }

  /** @internal */
  [Symbol.for('nodejs.util.inspect.custom')](): string {
    return `<region ${String(this)}>`;
  }
}

/** Where a region can be reached through its aliases, and through theirs. */
export function aliasMappingsOf(region: Region): Mapping[] {
  return [...(region._aliasMappings ?? [])];
}

function ownerName(owner: NonNullable<unknown>): string {
  const namesItself = typeof owner.toString === 'function' && owner.toString !== Object.prototype.toString;
  return namesItself ? String(owner) : owner.constructor?.name || 'an object';
}

/** Throws unless `region` is one. */
export function checkRegion(region: Region): void {
  if (region instanceof Region) return;
  const problem = 'is not a Region, or is one from a second copy of @qom/ioport';
  throw new IoError('bad-region', `${show(region)} ${problem}`);
}

/** What an {@link IoRegion} is made from, besides its owner and handlers. */
export interface IoRegionOptions {
  /** Its name in listings, traces and errors. */
  readonly name: string;
  /** Its length in bytes, in place of the one in its handlers. */
  readonly size?: number;
  /** What may refuse an access before its handlers see it. Regions may share one. */
  readonly guard?: AccessGuard;
}

/** A device's registers, in port space or memory space alike. */
export class IoRegion<Owner = unknown> extends Region<Owner> {
  /**
   * Makes a region whose accesses call `handlers` with `owner` as `this`. The table is read once, when it is
   * first used. The size must be a multiple of the narrowest width that the table implements.
   */
  constructor(owner: Owner, handlers: Handlers<NoInfer<Owner>>, options: IoRegionOptions) {
    if (typeof handlers !== 'object' || handlers === null) {
      throw new IoError('bad-handlers', `A region's handlers must be an object, not ${show(handlers)}`);
    }
    super({ name: options?.name, size: (options?.size ?? handlers.size) as number, owner });
    const table = tableOf(handlers, this);
    const unit = Math.max(1, narrowest(table.reads), narrowest(table.writes));
    if (this.size % unit !== 0) {
      const rule = `a multiple of ${unit}, its narrowest width`;
      throw new IoError('bad-size', `The size of ${String(this)} must be ${rule}, not ${show(this.size)}`);
    }
    this.handlerTable = table;
    this.handlerThis = owner;
    this._guard = options.guard;
  }
}

/** What an {@link AliasRegion} is made from, besides its target. */
export interface AliasOptions<Owner = unknown> extends Omit<RegionOptions<Owner>, 'size'> {
  /** Where it starts in the target: zero unless stated. */
  readonly offset?: number;
  /** Its length in bytes: the rest of the target unless stated. */
  readonly size?: number;
}

/** A window on part of another region, which need not be mapped itself. */
export class AliasRegion<Owner = unknown> extends Region<Owner> {
  /** The region that it shows, which may be another alias. */
  readonly target: Region;
  /** Where it starts in the target. */
  readonly offset: number;

  /** Makes a window, which must lie inside `target`. */
  constructor(target: Region, { name, owner, offset = 0, size }: AliasOptions<Owner>) {
    checkRegion(target);
    checkInside(offset, size ?? 1, target);
    super({ name, owner, size: size ?? target.size - offset });
    this.target = target;
    this.offset = offset;
    this.backingRegion = target.backingRegion;
    this.backingOffset = target.backingOffset + offset;
  }
}
