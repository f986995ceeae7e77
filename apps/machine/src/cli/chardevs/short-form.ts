import { suggest } from '@qom/kernel';
import { parseOptions, type Options } from '@qom/monitor';
import type { JsonObject } from '@qom/properties';
import { badOption } from '../errors.js';
import { refuseQemuItem, unsupported } from '../options/unsupported.js';

const WORDS = ['stdio', 'null', 'ringbuf'];
const PREFIXES = ['file', 'pipe', 'unix', 'tcp', 'mon', 'chardev'];

/** The forms that a `DEV` takes, for help and for errors. */
export const SHORT_FORMS =
  'none, null, stdio, ringbuf, file:PATH, pipe:PATH, unix:PATH[,server=on][,wait=off], ' +
  'tcp:[HOST]:PORT[,server=on][,wait=off], chardev:ID or mon:DEV';

function tcpValues(text: string): JsonObject {
  const { address, ...rest } = parseOptions(text, 'address').values;
  const match = /^(?:\[(.*)]:|([^:]*):)?([^:]+)$/s.exec(String(address ?? ''));
  if (!match) throw badOption('A TCP address is [HOST]:PORT, with an IPv6 host in square brackets.');
  return { ...rest, host: match[1] ?? match[2] ?? '', port: match[3] };
}

function valuesOf(text: string): JsonObject {
  if (WORDS.includes(text)) return { backend: text };
  if (text === '/dev/null') return { backend: 'null' };
  if (text.startsWith('/dev/')) throw unsupported("use of a host's port", 'For output alone, use file:PATH.');
  const [prefix, rest] = text.split(/:(.*)/s) as [string, string?];
  if (rest && (prefix === 'file' || prefix === 'pipe')) return { backend: prefix, path: rest };
  if (rest && prefix === 'unix') return { ...parseOptions(rest, 'path').values, backend: 'socket' };
  if (rest && prefix === 'tcp') return { ...tcpValues(rest), backend: 'socket' };
  refuseQemuItem('DEV', prefix);
  const hint = suggest(prefix, rest === undefined ? [...WORDS, 'none'] : PREFIXES);
  throw badOption(`'${text}' is not a character device.${hint || ` One is ${SHORT_FORMS}.`}`);
}

/** Turns a short form such as `unix:PATH,server=on` into what `-chardev` takes. `shared` gives it Ctrl-A. */
export function expandShortForm(text: string, id: string, shared: boolean): Options {
  const values = { ...valuesOf(text), id };
  const sharing = { mux: 'on', ...(text === 'stdio' && { signal: 'off' }) };
  return { values: shared ? { ...values, ...sharing } : values, form: 'text' };
}
