#!/usr/bin/env node
import { Registry } from '@qom/kernel';
import { builtinTypes } from '../builtin-types.js';
import { yieldNewNames } from '../reserved-names.js';
import { hostChardevs } from './chardevs/index.js';
import { RngRandom } from './entropy.js';
import { helpText } from './help.js';
import { fail, finish, guardExits } from './host/exit.js';
import { stdout } from './host/stdout.js';
import { styleMessages } from './identity.js';
import { launch } from './launch.js';
import { GenericLoader } from './loader.js';
import { FilterDump } from './network/filter-dump.js';
import { CommandLine } from './options/command-line.js';

async function main(words: readonly string[]): Promise<void> {
  const line = new CommandLine(words.length > 0 ? words : ['-help']);
  styleMessages(line);
  const types = new Registry([
    ...builtinTypes,
    ...yieldNewNames([...hostChardevs, GenericLoader, FilterDump, RngRandom]),
  ]);
  const plugins = line.has('plugin')
    ? await (await import('./plugins/load.js')).loadPlugins(line.all('plugin'), types)
    : [];
  const help = helpText(line, types);
  if (help === undefined) return launch(line, types, plugins);
  stdout().write(help);
  finish(0);
}

guardExits();
main(process.argv.slice(2)).catch((error) => fail(error));
