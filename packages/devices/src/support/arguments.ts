import { is, QomError, QomObject, suggest, typeInfo, type Class } from '@qom/kernel';

/** Refuses an argument that is not an object of `type`. `user` names the call in the message. */
export function checkInstance(value: unknown, type: Class<QomObject>, user: string): void {
  if (is(value, type)) return;
  let given = `a value of type ${(value as object | undefined)?.constructor?.name ?? value}`;
  if (is(value, QomObject)) given = String(value);
  if (typeof value === 'function') given = `the class ${value.name}`;
  throw new QomError('bad-value', `${user} takes a ${typeInfo(type).name}, not ${given}.`);
}

/** Refuses a name that is not one of `known`. */
export function checkName(name: string, known: readonly string[], what: string): void {
  if (known.includes(name)) return;
  const hint = suggest(String(name), known) || ` It is one of: ${known.join(', ')}.`;
  throw new QomError('bad-value', `'${name}' is not ${what}.${hint}`);
}

/** Refuses options that are not an object, or have a key that is not one of `known`. */
export function checkOptions(options: unknown, known: readonly string[], user: string): void {
  if (typeof options !== 'object' || !options)
    throw new QomError('bad-value', `The options of ${user} are an object: { ${known.join(', ')} }.`);
  for (const key in options) checkName(key, known, `an option of ${user}`);
}
