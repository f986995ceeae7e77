import { stringifyJson, type Json } from '@qom/properties';

const INDENT = '    ';

/** Writes JSON as QEMU's `pretty=on` does: a member to a line, with even an empty object on two. */
export function prettyJson(value: Json, margin = ''): string {
  if (typeof value !== 'object' || value === null) return stringifyJson(value);
  const inner = margin + INDENT;
  const items = Array.isArray(value)
    ? value.map((item) => prettyJson(item, inner))
    : Object.entries(value).flatMap(([key, member]) =>
        member === undefined ? [] : `${JSON.stringify(key)}: ${prettyJson(member, inner)}`,
      );
  const [open, close] = Array.isArray(value) ? '[]' : '{}';
  return `${open}${items.map((item) => `\r\n${inner}${item}`).join(',')}\r\n${margin}${close}`;
}
