import { notEmbedded, ownerOf, placeName } from './embed.js';
import { EmbedError } from './error.js';

/** A field of `Owner`, or a dotted path that starts with one, such as `'uart.fifo'`. */
export type MemberPath<Owner> = (keyof Owner & string) | `${keyof Owner & string}.${string}`;

/** The member that a field of type `Value` holds: the object itself, or an element if it is an array. */
export type MemberIn<Value> = Extract<Value extends readonly (infer Item)[] ? Item : Value, object>;

/** The type of the member that `Path` leads to from `Owner`, or `never` if it leads to none. */
export type MemberAt<Owner, Path extends string> = Path extends keyof Owner
  ? MemberIn<Owner[Path]>
  : Path extends `${infer Field extends keyof Owner & string}.${infer Rest}`
    ? MemberAt<MemberIn<Owner[Field]>, Rest>
    : never;

/**
 * The instance of `type` that holds `member` at `path`: a field, or a dotted path through nested members.
 * An array is named without an index. A path that does not hold this type of member does not compile.
 *
 * @throws {@link EmbedError} if the member is loose, is in another field, or has another type of owner.
 */
export function containerOf<Owner extends object, Path extends MemberPath<Owner>>(
  member: NoInfer<MemberAt<Owner, Path>>,
  type: abstract new (...args: never[]) => Owner,
  path: Path,
): Owner {
  const owner = tryContainerOf(member, type, path);
  if (owner) return owner;
  throw diagnose(member as object, `${type.name}.${path}`, path);
}

/** As {@link containerOf}, but returns `undefined` where that throws. */
export function tryContainerOf<Owner extends object, Path extends MemberPath<Owner>>(
  member: NoInfer<MemberAt<Owner, Path>>,
  type: abstract new (...args: never[]) => Owner,
  path: Path,
): Owner | undefined {
  const owner = climb(member as object, path);
  return owner instanceof type ? owner : undefined;
}

/** Follows `path` from its end, outwards from `member`, without allocating. */
function climb(member: object, path: string): object | undefined {
  for (let inner = member, end = path.length; ;) {
    const place = ownerOf(inner);
    if (!place || !path.endsWith(place.field, end)) return undefined;
    end -= place.field.length;
    if (end === 0) return place.owner;
    if (path[--end] !== '.') return undefined;
    inner = place.owner;
  }
}

function diagnose(member: object, wanted: string, path: string): EmbedError {
  let place = ownerOf(member);
  if (!place) return notEmbedded(member);
  for (let depth = path.split('.').length; depth > 1; depth--) {
    const outer = ownerOf(place.owner);
    if (!outer) break;
    place = { owner: outer.owner, field: `${outer.field}.${place.field}`, index: place.index };
  }
  const code = climb(member, path) ? 'wrong-owner' : 'wrong-field';
  return new EmbedError(code, `Expected a member at ${wanted}, but it is at ${placeName(place)}`);
}
