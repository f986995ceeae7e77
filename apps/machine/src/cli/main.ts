#!/usr/bin/env node
import { loadBoardFile, schemaText } from './board-file.js';
import { helpText } from './help.js';
import { fail, finish, guardExits } from './host/exit.js';
import { stdout } from './host/stdout.js';
import { styleMessages } from './identity.js';
import { launch } from './launch.js';
import { CommandLine } from './options/command-line.js';
import { commandTypes } from './types.js';

async function main(words: readonly string[]): Promise<void> {
  const line = new CommandLine(words.length > 0 ? words : ['-help']);
  styleMessages(line);
  const types = commandTypes();
  const plugins = line.has('plugin')
    ? await (await import('./plugins/load.js')).loadPlugins(line.all('plugin'), types)
    : [];
  const schema = await schemaText(line, types);
  if (schema === undefined) await loadBoardFile(line, types);
  const help = schema ?? helpText(line, types);
  if (help === undefined) return launch(line, types, plugins);
  stdout().write(help);
  finish(0);
}

guardExits();
main(process.argv.slice(2)).catch((error) => fail(error));
