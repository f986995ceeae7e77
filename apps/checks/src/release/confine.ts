import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { userEnvironment } from '../programs.js';
import { publishedPackages, writeFiles } from '../workspace.js';

/** Runs a command in the copy, and returns its output. */
export type Runner = (command: string, ...args: string[]) => Promise<string>;

const INHERITED = /^(PATH|HOME|TMPDIR|LANG|PNPM_HOME|XDG_(DATA|CACHE|STATE)_HOME)$/;

/**
 * Gives a way to run commands in a copy of the workspace that can publish only to `registry`, on loopback.
 * They see none of the user's npm settings, and so no credential. It throws if a package names a registry of
 * its own, or if npm or pnpm would still choose another.
 */
export async function confine(copy: string, registry: string): Promise<Runner> {
  const { hostname, host } = new URL(registry);
  if (hostname !== '127.0.0.1')
    throw new Error(`A rehearsal publishes only on loopback, not to ${registry}.`);

  const settings = [
    `registry=${registry}`,
    `@qom:registry=${registry}`,
    `//${host}/:_authToken=rehearsal`,
    'update-notifier=false',
    // The pinned pnpm would be fetched from the registry, which does not have it.
    'manage-package-manager-versions=false',
  ];
  const home = writeFiles(join(copy, '../settings'), { user: settings.join('\n'), global: '' });
  const env = {
    ...Object.fromEntries(Object.entries(userEnvironment()).filter(([name]) => INHERITED.test(name))),
    XDG_CONFIG_HOME: home,
    npm_config_userconfig: join(home, 'user'),
    npm_config_globalconfig: join(home, 'global'),
    npm_config_cache: join(home, 'cache'),
    npm_config_registry: registry,
    pnpm_config_verify_deps_before_run: 'false',
    TURBO_TELEMETRY_DISABLED: '1',
    CI: 'true',
  };
  const run: Runner = async (command, ...args) =>
    (await execa(command, args, { cwd: copy, env, extendEnv: false, stdin: 'ignore' })).stdout;

  for (const { name, directory, manifest } of publishedPackages(copy)) {
    const ownRegistry =
      existsSync(join(directory, '.npmrc')) ||
      Object.keys(manifest.publishConfig ?? {}).some((key) => key.endsWith('registry'));
    if (ownRegistry || !name.startsWith('@qom/')) throw new Error(`${name} could be published elsewhere.`);
  }
  for (const client of ['npm', 'pnpm']) {
    for (const key of ['registry', '@qom:registry']) {
      const chosen = await run(client, 'config', 'get', key);
      if (chosen !== registry) throw new Error(`The ${key} of ${client} is ${chosen}, not the rehearsal's.`);
    }
  }
  return run;
}
