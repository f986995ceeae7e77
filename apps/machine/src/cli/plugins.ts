import { statSync } from 'node:fs';
import { register } from 'node:module';
import { pathToFileURL } from 'node:url';
import { isType, type Registry } from '@qom/kernel';
import { isCommand, isEvent, type Command, type MonitorEvent } from '@qom/monitor';
import { badOption, reasonOf } from './errors.js';
import { unreadable } from './host/files.js';
import type { Option } from './options/option.js';

/** A module that `-plugin` has loaded, and what it adds to the monitor. */
export interface Plugin {
  readonly option: Option;
  readonly declarations: (Command | MonitorEvent)[];
}

async function exportsOf(path: string): Promise<unknown[]> {
  try {
    if (statSync(path).isDirectory()) throw new Error('it is a folder');
  } catch (error) {
    throw unreadable('the plug-in', path, error);
  }
  const url = pathToFileURL(path).href;
  try {
    const module = (await import(url)) as object;
    // An export may also be a list, or an object that gathers several.
    const isGroup = (value: unknown): value is object =>
      typeof value === 'object' && value !== null && !isType(value) && !isCommand(value) && !isEvent(value);
    return Object.values(module).flatMap((value) => (isGroup(value) ? Object.values(value) : value));
  } catch (error) {
    const line = /^:(\d+)/.exec(String((error as Error | null)?.stack).split(url)[1] ?? '')?.[1];
    throw badOption(`${line ? `Line ${line}: ` : ''}${reasonOf(error)}`);
  }
}

async function load(option: Option, types: Registry): Promise<Plugin> {
  const exported = await exportsOf(option.text);
  const declarations = exported.filter((value) => isCommand(value) || isEvent(value));
  const own = exported.filter(isType);
  if (own.length + declarations.length === 0) throw badOption('It exports no type, command or event.');
  types.register(...own);
  return { option, declarations };
}

/** Imports each plug-in, and registers its types. */
export async function loadPlugins(options: readonly Option[], types: Registry): Promise<Plugin[]> {
  register('./plugin-hooks.js', import.meta.url);
  const plugins: Plugin[] = [];
  for (const option of options)
    plugins.push(await load(option, types).catch((error) => Promise.reject(option.blame(error))));
  return plugins;
}
