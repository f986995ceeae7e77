import { typeInfo, type Registry } from '@qom/kernel';
import { stringifyJson } from '@qom/properties';
import { FILE_NAME, MAX_FILE_SIZE } from '../board-file/names.js';
import { readInput } from './host/files.js';
import type { CommandLine } from './options/command-line.js';

const reader = (): Promise<typeof import('../board-file/index.js')> => import('../board-file/index.js');

/** Reads the board file that a command line chooses, if any. Its board is registered, and the path stands for it. */
export async function loadBoardFile(line: CommandLine, types: Registry): Promise<void> {
  const option = line.all('machine').findLast((each) => Object.hasOwn(each.items('type').values, 'type'));
  const name = option?.items('type').values.type;
  if (!option || typeof name !== 'string' || !FILE_NAME.test(name) || types.has(`${name}-machine`)) return;
  const { readBoard } = await reader();
  option.blaming(() => {
    const contents = readInput('the board file', name, MAX_FILE_SIZE);
    const readFile = (path: string, limit: number): Uint8Array => readInput('the file', path, limit);
    const board = readBoard({ name, contents }, { types, readFile });
    types.register(board);
    line.boardNames.set(name, typeInfo(board).name.replace(/-machine$/, ''));
  });
}

/** The text that `-dump-board-schema` prints, if it was asked for. */
export async function schemaText(line: CommandLine, types: Registry): Promise<string | undefined> {
  return line.has('dump-board-schema')
    ? `${stringifyJson((await reader()).boardSchema(types))}\n`
    : undefined;
}
