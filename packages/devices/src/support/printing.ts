/**
 * Has a class's objects print as `brief` gives them: in JSON, in `console.log`, and in a test's differences.
 * The tag keeps test runners from copying and walking all that such an object can reach.
 */
export function printBriefly<T>(type: { prototype: T }, tag: string, brief: (object: T) => object): void {
  type Inspect = (value: unknown, options: object) => string;
  const members = {
    [Symbol.toStringTag]: tag,
    toJSON(this: T) {
      return brief(this);
    },
    [Symbol.for('nodejs.util.inspect.custom')](this: T, _depth: number, options: object, inspect: Inspect) {
      return `${tag} ${inspect(brief(this), options)}`;
    },
  };
  for (const key of Reflect.ownKeys(members))
    Object.defineProperty(type.prototype, key, {
      value: members[key as never],
      writable: true,
      configurable: true,
    });
}
