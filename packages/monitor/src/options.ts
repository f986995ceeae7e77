import { QomError } from '@qom/kernel';
import { parseJson, type JsonObject, type ValueForm } from '@qom/properties';
import { quoted } from './strings.js';

/** What a user gave for one device, object or backend, before any type has checked it. */
export interface Options {
  /** The values by name. In the `text` form each is a string. */
  readonly values: JsonObject;
  /** How the values are written, as `readOptions` wants to know. */
  readonly form: ValueForm;
  /** Whether `help` or `?` was among them. */
  readonly help?: boolean;
}

/** Reads up to a single comma. Gives the text with each `,,` as a comma, and where the next item starts. */
function readValue(text: string, start: number): [value: string, next: number] {
  let end = text.indexOf(',', start);
  while (end >= 0 && text[end + 1] === ',') end = text.indexOf(',', end + 2);
  if (end < 0) end = text.length;
  return [text.slice(start, end).replaceAll(',,', ','), end + 1];
}

/**
 * Reads option text as QEMU does: `key=value` items between commas, with `,,` for a comma in a value.
 * A first item with no `=` is the value of `impliedKey`. Any other bare `key` means `key=on`, and `nokey`
 * means `key=off`. The last of a repeated key wins. Text that starts with `{` is JSON. Any key, even
 * `__proto__`, is an ordinary member of the result.
 */
export function parseOptions(text: string, impliedKey?: string): Options {
  if (text.trimStart().startsWith('{'))
    return { values: parseJson(text) as JsonObject, form: 'json', help: false };
  const values = new Map<string, string>();
  const nextKey = /[^=,]*/y;
  let help = false;
  for (let at = 0; at < text.length;) {
    nextKey.lastIndex = at;
    let key = nextKey.exec(text)![0];
    let value: string;
    const after = nextKey.lastIndex + 1;
    if (text[after - 1] === '=') {
      [value, at] = readValue(text, after);
    } else if (key === 'help' || key === '?') {
      [help, at] = [true, after];
      continue;
    } else if (at === 0 && impliedKey !== undefined) {
      [key, value, at] = [impliedKey, ...readValue(text, 0)];
    } else {
      [key, value, at] = key.startsWith('no') ? [key.slice(2), 'off', after] : [key, 'on', after];
    }
    if (!key) throw new QomError('bad-option', `An item in ${quoted(text)} has no name.`);
    values.set(key, value);
  }
  return { values: Object.fromEntries(values), form: 'text', help };
}
