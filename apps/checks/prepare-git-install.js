// The root's `prepare` script. When npm installs this repository from git, it packs the root alone, and
// cannot link a pnpm workspace. So this builds every package into dist/node_modules, where they find each
// other by name as if they were installed, and the root's `bin` leads there. It needs only Node and tsup.
import { execSync } from 'node:child_process';
import { cpSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join, resolve } from 'node:path';

// `pnpm install` runs this too, and has no use for it.
if (!process.env.npm_config_user_agent?.startsWith('pnpm/')) {
  rmSync('dist', { recursive: true, force: true });
  // The command's build bundles the packages that were built before it.
  const env = { ...process.env, NODE_PATH: resolve('dist/node_modules') };
  for (const folder of [...readdirSync('packages').map((name) => join('packages', name)), 'apps/machine']) {
    const { name, files, scripts } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
    execSync(scripts['build:js'], { cwd: folder, stdio: 'inherit', env });
    for (const file of ['package.json', ...files]) {
      cpSync(join(folder, file), join('dist/node_modules', name, file), { recursive: true });
    }
  }
}
