import { statSync } from 'node:fs';
import { findSourceMap, register } from 'node:module';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { MessageChannel, receiveMessageOnPort } from 'node:worker_threads';
import { isType, type Registry } from '@qom/kernel';
import { isCommand, isEvent, type Command, type MonitorEvent } from '@qom/monitor';
import { badOption } from '../errors.js';
import { unreadable } from '../host/files.js';
import type { Option } from '../options/option.js';
import { unsupported } from '../options/unsupported.js';
import { importFailure } from './failure.js';
import type { HookData } from './hooks.js';
import { setPluginSources } from './stack.js';

/** Enough calls to reach a plug-in's own from deep in the framework. */
const STACK_DEPTH = 40;

/** A module that `-plugin` has loaded, and what it adds to the monitor. */
export interface Plugin {
  readonly option: Option;
  readonly declarations: (Command | MonitorEvent)[];
}

function checkFile(path: string): void {
  if (/\.(so|dylib|dll)(,|$)/.test(path))
    throw unsupported('kind of plug-in', 'One here is a JavaScript or TypeScript module.');
  try {
    if (statSync(path).isDirectory()) throw new Error('it is a folder');
  } catch (error) {
    throw unreadable('the plug-in', path, error);
  }
}

/** Registers the hooks, and returns a function that lists the files that they have seen so far. */
function hookImports(entries: readonly string[]): () => string[] {
  const { port1, port2: port } = new MessageChannel();
  const data: HookData = { entries, port };
  register('./plugin-hooks.js', { parentURL: import.meta.url, data, transferList: [port] });
  const paths: string[] = [];
  return () => {
    for (let next; (next = receiveMessageOnPort(port1));) paths.push(fileURLToPath(next.message as string));
    return paths;
  };
}

/** A file, and those that it was compiled from, which are what its calls are shown in. */
function withOriginals(path: string): string[] {
  const originals = findSourceMap(pathToFileURL(path).href)?.payload.sources ?? [];
  return [path, ...originals.filter((url) => url.startsWith('file:')).map((url) => fileURLToPath(url))];
}

function registerExports(option: Option, module: object, types: Registry): Plugin {
  // An export may also be a list, or an object that gathers several.
  const isGroup = (value: unknown): value is object =>
    typeof value === 'object' && value !== null && !isType(value) && !isCommand(value) && !isEvent(value);
  const exported: unknown[] = Object.values(module).flatMap((value) =>
    isGroup(value) ? Object.values(value) : value,
  );
  const declarations = exported.filter((value) => isCommand(value) || isEvent(value));
  const own = exported.filter(isType);
  if (own.length + declarations.length === 0) throw badOption('It exports no type, command or event.');
  types.register(...own);
  return { option, declarations };
}

/** Imports each plug-in, and registers its types. */
export async function loadPlugins(options: readonly Option[], types: Registry): Promise<Plugin[]> {
  for (const option of options) option.blaming(() => checkFile(option.text));
  const urls = options.map(({ text }) => pathToFileURL(text).href);
  const sources = hookImports(urls);
  setPluginSources(() => sources().flatMap(withOriginals));
  process.setSourceMapsEnabled(true);
  Error.stackTraceLimit = STACK_DEPTH;
  const plugins: Plugin[] = [];
  for (const [index, option] of options.entries()) {
    const module = (await import(urls[index]).catch((error) => {
      throw option.blame(importFailure(error, sources()));
    })) as object;
    plugins.push(option.blaming(() => registerExports(option, module, types)));
  }
  return plugins;
}
