// `pnpm start`: builds the command quietly and runs its demo. Further arguments are added to the demo's,
// unless they choose a machine of their own.
import { spawnSync } from 'node:child_process';

const build = spawnSync('turbo run build:js --filter=@qom/machine --output-logs=errors-only', {
  shell: true,
  stdio: ['ignore', 'pipe', 'pipe'],
  env: { ...process.env, TURBO_TELEMETRY_DISABLED: '1' },
});
if (build.status !== 0) {
  console.error(`${build.error ?? ''}${build.stdout ?? ''}${build.stderr ?? ''}`);
  process.exit(1);
}

const given = process.argv.slice(process.argv[2] === '--' ? 3 : 2);
const choosesMachine = given.some((word) => /^--?(M|machine|readconfig)(=|$)/.test(word));
process.argv.splice(2, Infinity, ...(choosesMachine ? given : ['-demo', ...given]));
// Paths are relative to where the user is, which may not be the workspace's root.
process.chdir(process.env.INIT_CWD ?? '.');
await import('../dist/cli.js');
