import { parse } from 'acorn';
import { transform } from 'sucrase';
import { messageOf } from '../common/format.js';
import type { Problem } from '../common/model.js';
import { ProblemError } from '../common/remote.js';

const POSITION = / \((\d+):\d+\)$/;

/**
 * Turns TypeScript into the body of an async function of `require` and `exports`. Every line keeps its number.
 * Types are removed, and not checked.
 *
 * @throws A {@link ProblemError} for a mistake of syntax.
 */
export function compile(source: string): string {
  try {
    const { code } = transform(source, { transforms: ['typescript', 'imports'], disableESTransforms: true });
    // Sucrase lets some mistakes through, such as a name that is declared twice, and a browser gives no line for them.
    parse(code, { ecmaVersion: 'latest', sourceType: 'module' });
    return code;
  } catch (error) {
    const message = messageOf(error);
    const line = Number(POSITION.exec(message)?.[1]) || undefined;
    throw new ProblemError({ message: message.replace(POSITION, ''), line });
  }
}

/**
 * A fault in a declaration is thrown from the line that calls `defineDevice`. This moves it to the entry that
 * it names, going by the keys that its message quotes, from the outermost in.
 */
export function pinpoint({ message, line }: Problem, source: string): Problem {
  const lines = source.split('\n');
  if (!line || !/\bdefine[A-Z]\w*\(/.test(lines[line - 1] ?? '')) return { message, line };
  let at = line - 1;
  for (const [, key] of message.replace(/ Did you mean.*/s, '').matchAll(/'(\w+)'/g)) {
    const pattern = new RegExp(`(^|[{,])\\s*${key}\\s*[:(]`);
    const found = lines.findIndex((text, index) => index >= at && pattern.test(text));
    if (found >= 0) at = found;
  }
  return { message, line: at + 1 };
}

/** The commands that a module's comments suggest, each on a line as `// guest> COMMAND`. */
export const suggestionsIn = (source: string): string[] =>
  Array.from(source.matchAll(/^\s*\/\/\s*guest> ([ -~]+?)\s*$/gm), ([, command]) => command).slice(0, 12);
