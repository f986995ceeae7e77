import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { CommandLine } from './command-line.js';

/** Where a firmware file is: at its own path, or else in the first folder of `-L` that has it. */
export function findFirmware(line: CommandLine, name: string): string {
  return [name, ...line.all('L').map(({ text }) => join(text, name))].find(existsSync) ?? name;
}
