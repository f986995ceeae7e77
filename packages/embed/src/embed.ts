import { EmbedError, isObject, label } from './error.js';
import { Embeddings } from './embeddings.js';

/** Where a member is held. */
export interface Embedding {
  /** The object that holds the member. */
  readonly owner: object;
  /** The owner's field that holds it. */
  readonly field: string;
  /** Its position when the field is an array, otherwise `undefined`. */
  readonly index: number | undefined;
}

/**
 * Records that `owner[field]`, an object or an array of objects, belongs to `owner`, and returns it.
 * Call it again after replacing the member or adding to the array.
 *
 * @throws {@link EmbedError} if a member is not an object, is still held elsewhere, or contains its owner.
 */
export function embed<Owner extends Readonly<Record<Field, object>>, Field extends string>(
  owner: Owner,
  field: Field,
): Owner[Field];
/**
 * Records that `member` belongs to `owner`, and returns it for the caller to store in `field`:
 * `readonly uart = embed(this, 'uart', new Uart())`.
 *
 * @throws {@link EmbedError} if a member is not an object, is still held elsewhere, or contains its owner.
 */
export function embed<Owner extends object, Member extends object>(
  owner: Owner,
  field: keyof Owner & string,
  member: Member,
): Member;
export function embed(owner: object, field: string, ...given: unknown[]): unknown {
  if (!isObject(owner)) throw new EmbedError('not-an-object', `${label(owner)} cannot own a member`);
  const value = given.length > 0 ? given[0] : fieldOf(owner, field);
  const isArray = Array.isArray(value);
  const claims = new Map<object, Embedding>();
  for (const [index, member] of (isArray ? value : [value]).entries()) {
    const place = Object.freeze({ owner, field, index: isArray ? index : undefined });
    checkClaim(member, place, claims.get(member));
    claims.set(member, place);
  }
  for (const [member, place] of claims) Embeddings.set(member, place);
  return value;
}

/**
 * Where `member` is held, or `undefined` if it is loose. A member is loose until it is embedded, and again
 * once its owner's field no longer holds it.
 */
export function ownerOf(member: object): Embedding | undefined {
  const place = isObject(member) ? Embeddings.get(member) : undefined;
  if (!place) return undefined;
  const held = fieldOf(place.owner, place.field);
  if (place.index === undefined) return held === member ? place : undefined;
  if (!Array.isArray(held)) return undefined;
  if (held[place.index] === member) return place;

  const index = held.indexOf(member);
  if (index < 0) return undefined;
  const moved = Object.freeze({ ...place, index });
  Embeddings.set(member, moved);
  return moved;
}

/**
 * The position of `member` in the array that holds it.
 *
 * @throws {@link EmbedError} if it is loose, or its field is not an array.
 */
export function indexOf(member: object): number {
  const place = ownerOf(member);
  if (!place) throw notEmbedded(member);
  if (place.index !== undefined) return place.index;
  throw new EmbedError('wrong-field', `${placeName(place)} is not an array`);
}

/** The error for a member that has no owner. */
export function notEmbedded(member: unknown): EmbedError {
  return new EmbedError('not-embedded', `This ${label(member)} is not embedded in anything`);
}

/** Names a place in a message, as in `Board.uarts[1]`. */
export function placeName({ owner, field, index }: Embedding): string {
  return `${label(owner)}.${field}${index === undefined ? '' : `[${index}]`}`;
}

function fieldOf(owner: object, field: string): unknown {
  return (owner as Record<string, unknown>)[field];
}

function checkClaim(member: unknown, place: Embedding, sameCall: Embedding | undefined): void {
  if (!isObject(member)) {
    throw new EmbedError('not-an-object', `${placeName(place)} is ${label(member)}, not an object`);
  }
  const held = sameCall ?? ownerOf(member);
  if (held && (sameCall || held.owner !== place.owner || held.field !== place.field)) {
    const conflict = `${placeName(held)}, so it cannot also be ${placeName(place)}`;
    throw new EmbedError('already-embedded', `This ${label(member)} is already ${conflict}`);
  }
  if (isWithin(place.owner, member)) {
    throw new EmbedError('embedding-cycle', `${placeName(place)} would contain itself`);
  }
}

function isWithin(inner: object, outer: object): boolean {
  if (!ownerOf(inner)) return inner === outer;
  // Plain assignment can revive an old embedding and so close a cycle, which must not hang the walk.
  const chain = new Set([inner]);
  for (const link of chain) chain.add(ownerOf(link)?.owner ?? link);
  return chain.has(outer);
}
