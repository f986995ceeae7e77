// Reads the user's board file. This file and the YAML reader are loaded when they are first needed.
import type { Machine } from '@qom/devices';
import type { Registry } from '@qom/kernel';
import { readBoard } from '@qom/machine/board-file';
import { readFile } from './files.js';

/** How much of a file is searched for the one that it extends. */
const HEAD = 2 ** 18;

const isBoardFile = ({ name }: { name: string }): boolean => /\.(ya?ml|json)$/i.test(name);
const lastStep = (path: string): string => path.split(/[/\\]/).at(-1)!;

/** Gives the board that some files describe. A page sees no folders, so a path finds a file by its last step. */
export async function readBoardFiles(
  files: readonly File[],
  types: Registry,
): Promise<new (options?: object) => Machine> {
  const sources = await Promise.all(
    files.map(async (file) => ({
      name: file.name,
      contents: await readFile(file),
    })),
  );
  const boards = sources.filter(isBoardFile);
  if (boards.length === 0) throw new Error("A board file's name ends in .yaml, .yml or .json.");
  const bases = boards.map(
    ({ contents }) =>
      /extends["']?\s*:\s*["']?([^\s"',}]+)/.exec(new TextDecoder().decode(contents.subarray(0, HEAD)))?.[1],
  );
  const tops = boards.filter(({ name }) => !bases.some((base) => base && lastStep(base) === name));
  if (tops.length > 1)
    throw new Error(
      `Choose one board, with the files that it names. '${tops[0].name}' and '${tops[1].name}' are two.`,
    );
  return readBoard(tops[0] ?? boards[0], {
    types,
    readFile(path) {
      const source = sources.find(({ name }) => name === lastStep(path));
      if (source) return source.contents;
      throw new Error(`'${path}' is missing. Choose it together with the board file.`);
    },
  });
}
