import assert from 'node:assert/strict';
import { join } from 'node:path';
import { execa } from 'execa';
import { writeFiles } from '../workspace.js';

const TIME_LIMIT = 60_000;

const PLUGIN = `
import { defineDevice, IsaDevice, t } from '@qom/devices';

export class Badge extends defineDevice(IsaDevice, {
  name: 'badge',
  description: 'Reads as its number',
  properties: { number: { type: t.uint8, default: 0, description: 'What it reads as' } },
  regions: { registers: { size: 1, widths: [1] } },
}) {
  read() {
    return this.number;
  }
  write() {}
}
`;

/** Throws unless the `qom-machine` that a project has installed gives its version, boots, and loads a plug-in and a board file. */
export async function checkCommand(
  project: string,
  version: string,
  env: NodeJS.ProcessEnv = {},
): Promise<void> {
  const run = async (args: string, input = ''): Promise<string> => {
    const command = join(project, 'node_modules/.bin/qom-machine');
    return (await execa(command, args.split(' '), { cwd: project, env, input, timeout: TIME_LIMIT })).stdout;
  };
  assert.ok((await run('-version')).includes(version), `The command's version is not ${version}.`);
  assert.match(
    await run('-M virt -nographic', 'sleep 1\npoweroff\n'),
    /^Hello from the QOM guest.*Powering off/s,
  );

  writeFiles(project, { 'badge.mjs': PLUGIN });
  const withPlugin =
    '-M isapc -nodefaults -plugin ./badge.mjs -device badge,iobase=0x300,number=0x5a -qtest stdio';
  assert.equal(await run(withPlugin, 'inb 0x300\n'), 'OK 0x005a');

  writeFiles(project, {
    'board.yaml': 'extends: isapc\nparts: { b: { type: badge, iobase: 0x300, number: 7 } }',
  });
  assert.equal(await run('-M board.yaml -plugin ./badge.mjs -qtest stdio', 'inb 0x300\n'), 'OK 0x0007');
}
