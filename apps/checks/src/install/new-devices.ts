import { join } from 'node:path';
import { execa } from 'execa';
import { packageNamed, writeFiles } from '../workspace.js';
import { installLocally } from './npm.js';

/** The projects that `-new-device` writes, one for each bus. */
export const NEW_DEVICES = { 'egg-timer': 'mmio', adder: 'pci', 'light-sensor': 'i2c' };

/** What the manual tells a user of Jest to install. */
const JEST = ['jest@30', '@babel/plugin-transform-modules-commonjs@7'];

/** Writes those projects, and installs what their own manifests ask for, the tarballs and Jest: all at once, as workspaces. */
export async function installNewDevices(folder: string, tarballs: readonly string[]): Promise<void> {
  const command = join(packageNamed('@qom/machine').directory, 'bin/qom-machine.js');
  writeFiles(folder, {});
  for (const [name, bus] of Object.entries(NEW_DEVICES))
    await execa(process.execPath, [command, '-new-device', `${name},bus=${bus}`], { cwd: folder });
  await installLocally(folder, [...tarballs, ...JEST], {}, { workspaces: Object.keys(NEW_DEVICES) });
}
