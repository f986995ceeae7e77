import { loadBoardFile, schemaText } from './board-file.js';
import { helpText } from './help.js';
import { fail, finish, guardExits } from './host/exit.js';
import { stdout } from './host/stdout.js';
import { styleMessages } from './identity.js';
import { launch } from './launch.js';
import { CommandLine } from './options/command-line.js';
import { commandTypes } from './types.js';

/** Prints a text in place of a run. */
function answer(text: string): void {
  stdout().write(text);
  finish(0);
}

async function main(words: readonly string[]): Promise<void> {
  const line = new CommandLine(words.length > 0 ? words : ['-help']);
  styleMessages(line);
  const types = commandTypes();
  if (line.has('new-device'))
    return answer(helpText(line, types) ?? (await import('./new-device/index.js')).newDevice(line, types));
  const plugins = line.has('plugin')
    ? await (await import('./plugins/load.js')).loadPlugins(line.all('plugin'), types)
    : [];
  const schema = await schemaText(line, types);
  if (schema === undefined) await loadBoardFile(line, types);
  const help = schema ?? helpText(line, types);
  if (help === undefined) return launch(line, types, plugins);
  answer(help);
}

guardExits();
main(process.argv.slice(2)).catch((error) => fail(error));
