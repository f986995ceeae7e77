import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { it } from 'vitest';
import { findProgram } from '../programs.js';
import { packageNamed, ROOT, scratch } from '../workspace.js';
import { checkCommand } from './command.js';
import { installLocally } from './npm.js';

/** npm and git need `sh`, and git's own scripts need the rest. There is no pnpm. */
const PROGRAMS = ['node', 'npm', 'git', 'sh', 'basename', 'sed', 'uname'];

it('npm alone installs a working qom-machine from the last commit', { timeout: 600_000 }, async () => {
  using folder = scratch();
  const [bin, project] = ['bin', 'project'].map((name) => join(folder.path, name));
  mkdirSync(bin);
  for (const name of PROGRAMS) symlinkSync(findProgram(name), join(bin, name));

  await installLocally(project, [`git+${pathToFileURL(ROOT)}`], { PATH: bin });
  await checkCommand(project, packageNamed('@qom/machine').manifest.version, { PATH: bin });
});
