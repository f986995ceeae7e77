import { AddressSpace, Region, type Mapping } from '@qom/ioport';
import { QomError } from '@qom/kernel';
import { t } from '@qom/properties';
import { hex, labelOf } from '../support/names.js';
import { printBriefly } from '../support/printing.js';
import { arrayOf, checkCount, checkReset, common, refuser, type Cell, type CellOwner } from './cells.js';
import type { MappingDeclaration } from './declarations.js';

interface Claim {
  readonly base: number;
  readonly region: Region;
  readonly priority: number;
}

/** A mapping that has a region and a space. */
interface Binding {
  readonly movable: MovableMapping;
  readonly region: Region;
  readonly space: AddressSpace;
  readonly priority: number;
  /** Decides who is seen in an overlap. */
  readonly rank: string;
  mapping: Mapping | undefined;
}

/** The bindings in each space, by rank. */
const bindings = new WeakMap<AddressSpace, Binding[]>();

const overlap = (a: Claim, b: Claim): boolean =>
  a.base < b.base + b.region.size && b.base < a.base + a.region.size;

/**
 * Maps each binding of a space at its address, at the first free priority from its own down. So who is seen
 * follows from the addresses and not from the order of the moves, and a snapshot need hold no more.
 */
function settle(space: AddressSpace): void {
  const all = bindings.get(space)!;
  const movable = new Set(all.map(({ mapping }) => mapping));
  const claims: Claim[] = space.mappings.filter((mapping) => !movable.has(mapping));
  const arriving = new Map<Binding, Claim>();
  for (const binding of all) {
    const { region, mapping } = binding;
    const base = binding.movable.address;
    if (base === undefined || region.size > space.size - base) {
      mapping?.unmap();
      continue;
    }
    const claim = { base, region, priority: binding.priority };
    const taken = new Set(claims.filter((other) => overlap(claim, other)).map(({ priority }) => priority));
    while (taken.has(claim.priority)) claim.priority--;
    claims.push(claim);
    if (mapping?.mapped && mapping.base === base && mapping.priority === claim.priority) continue;
    mapping?.unmap();
    arriving.set(binding, claim);
  }
  for (const [binding, { base, region, priority }] of arriving)
    binding.mapping = space.map(base, region, { priority });
}

/**
 * Where a guest has put a region, as with a PCI BAR or a bank of memory. Devices declare theirs in
 * `mappings`. Its address is state: it is reset, saved and restored, and the region follows.
 */
export class MovableMapping {
  readonly #owner: CellOwner;
  readonly #label: string;
  readonly #priority: number;
  #address: number | undefined;
  #binding: Binding | undefined = undefined;

  static {
    printBriefly(this, 'MovableMapping', ({ address, mapped }) => ({ address, mapped }));
  }

  /** @internal */
  constructor(owner: CellOwner, label: string, priority: number, address: number | undefined) {
    this.#owner = owner;
    this.#label = label;
    this.#priority = priority;
    this.#address = address;
  }

  /** Where it has been put, if anywhere. */
  get address(): number | undefined {
    return this.#address;
  }

  /** Whether its region is in its space now, though perhaps hidden by another. */
  get mapped(): boolean {
    return this.#binding?.mapping?.mapped ?? false;
  }

  /** Gives it a region and a space, until its device is unrealized. Call it from `attach` or `onRealize`. */
  bind(region: Region, space: AddressSpace): void {
    if (!(region instanceof Region && space instanceof AddressSpace))
      throw new QomError('bad-value', `Mapping '${this.#label}' is bound to a region and an address space.`);
    this.unbind();
    const rank = `${this.#owner.path} ${this.#label}`;
    this.#binding = { movable: this, region, space, priority: this.#priority, rank, mapping: undefined };
    const all = [...(bindings.get(space) ?? []), this.#binding];
    bindings.set(
      space,
      all.sort((a, b) => (a.rank < b.rank ? -1 : 1)),
    );
    if (this.#address !== undefined) settle(space);
  }

  /**
   * Puts the region at an address that a guest chose, or with `undefined` takes it away. One that does not
   * fit there is not mapped, and one that overlaps another may be hidden. Both are logged as guest errors.
   */
  moveTo(address: number | bigint | undefined): void {
    const base = address === undefined ? undefined : Number(address);
    if (base === this.#address) return;
    this.restore(Number.isSafeInteger(base) && base! >= 0 ? base : undefined);
    if (address === undefined || !this.#binding) return;
    const { region, space, mapping } = this.#binding;
    const what = `'${region.name}' at ${hex(address)}`;
    if (!mapping?.mapped) return this.#owner.guestError(`${what} does not fit in ${space}`);
    const movable = new Set(bindings.get(space)!.map((binding) => binding.mapping));
    const rival = space.mappings.find(
      (other) =>
        other !== mapping &&
        overlap(mapping, other) &&
        (other.priority >= this.#priority || movable.has(other)),
    );
    if (rival) this.#owner.guestError(`${what} overlaps ${rival}`);
  }

  /** @internal Moves it and logs nothing, as a reset or a snapshot does. */
  restore(address: number | undefined): void {
    if (address === this.#address) return;
    this.#address = address;
    if (this.#binding) settle(this.#binding.space);
  }

  /** @internal Takes the region away, and lets any that it hid be seen. */
  unbind(): void {
    if (!this.#binding) return;
    const { space, mapping } = this.#binding;
    bindings.set(
      space,
      bindings.get(space)!.filter((other) => other !== this.#binding),
    );
    this.#binding = undefined;
    if (!mapping) return;
    mapping.unmap();
    settle(space);
  }
}

export interface MappingCell extends Cell {
  readonly region: string | undefined;
  readonly space: 'memory' | 'ports';
}

export function mappingCell(field: string, declared: MappingDeclaration, subject: string): MappingCell {
  const refuse = refuser(subject);
  const { region, space = 'memory', priority = -1, count } = declared;
  if (space !== 'memory' && space !== 'ports') refuse(`is in 'memory' or 'ports', not '${space}'.`);
  if (declared.space && region === undefined) refuse('has a space, so it needs a region.');
  if (!Number.isSafeInteger(priority)) refuse(`needs a whole number as its priority, not ${priority}.`);
  checkCount(count, refuse);
  const type = t.optional(t.size);
  const reset = checkReset(type, declared.reset, refuse) as number | undefined;
  const single: Cell = {
    ...common(field, declared, refuse),
    ...{ kind: 'mapping', type, reset },
    create: (owner, index) => new MovableMapping(owner, labelOf(field, index), priority, reset),
    get: (members) => (members[field] as MovableMapping).address,
    set: (members, address) => (members[field] as MovableMapping).restore(address as number | undefined),
  };
  return { ...arrayOf(single, count), region, space };
}
