import { lstatSync, mkdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Registry } from '@qom/kernel';
import { t } from '@qom/properties';
import { badOption, onHost } from '../errors.js';
import type { CommandLine } from '../options/command-line.js';
import { i2c } from './i2c.js';
import { mmio } from './mmio.js';
import { pci } from './pci.js';
import { projectFiles } from './project.js';

const TEMPLATES = { mmio, pci, i2c };
const NAME = /^[a-z][a-z\d]*(-[a-z\d]+)*$/;
const LONGEST_NAME = 64;

function checkName(name: string, types: Registry): void {
  if (!NAME.test(name) || name === 'help')
    throw badOption("It needs a name in lower-case letters, digits and dashes, such as 'egg-timer'.");
  if (name.length > LONGEST_NAME) throw badOption(`A name has at most ${LONGEST_NAME} characters.`);
  if (types.has(name)) throw badOption(`There is a type '${name}' already. Try 'my-${name}'.`);
}

/** Makes a folder that is not there yet, with all of these files or not at all. */
function writeFolder(folder: string, files: Record<string, string>): void {
  onHost(`make the folder '${folder}'`, () => {
    if (lstatSync(folder, { throwIfNoEntry: false })) throw new Error('it exists already');
    const temporary = `.qom-${process.pid}-${Date.now().toString(36)}.tmp`;
    mkdirSync(temporary);
    try {
      for (const [name, text] of Object.entries(files)) writeFileSync(join(temporary, name), text);
      renameSync(temporary, folder);
    } finally {
      rmSync(temporary, { recursive: true, force: true });
    }
  });
}

/** Writes the project that `-new-device` asks for, and returns what to tell the user. */
export function newDevice(line: CommandLine, types: Registry): string {
  const option = line.last('new-device')!;
  const other = line.options.find((each) => each !== option);
  if (other) throw option.refuse(`It takes no other option, such as -${other.name}.`);
  const { name = '', bus = 'mmio' } = option.read(
    { name: t.string, bus: t.enum(['mmio', 'pci', 'i2c']) },
    'name',
  );
  option.blaming(() => {
    checkName(name, types);
    writeFolder(name, projectFiles(name, TEMPLATES[bus]));
  });
  return `Wrote ${TEMPLATES[bus].kind} and its tests. Next:\n\n  cd ${name}\n  npm install\n  npm test\n`;
}
