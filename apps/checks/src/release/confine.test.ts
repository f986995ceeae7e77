import { join } from 'node:path';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { scratch, writeFiles, type Scratch } from '../workspace.js';
import { confine } from './confine.js';

// Nothing here connects to these: the clients are only asked for their settings.
const REGISTRY = 'http://127.0.0.1:4873/';
const ELSEWHERE = 'https://registry.invalid/';

function workspace(folder: Scratch, files: Record<string, string> = {}): string {
  return writeFiles(join(folder.path, 'copy'), {
    'package.json': '{}',
    'packages/a/package.json': '{ "name": "@qom/a" }',
    'apps/b/package.json': '{ "private": true }',
    ...files,
  });
}

afterEach(() => void vi.unstubAllEnvs());

describe('a rehearsal', () => {
  it("ignores the user's registry and token", async () => {
    using folder = scratch();
    vi.stubEnv('npm_config_registry', ELSEWHERE);
    vi.stubEnv('NPM_TOKEN', 'made-up');
    const run = await confine(workspace(folder), REGISTRY);
    expect(await run('npm', 'config', 'get', 'registry')).toBe(REGISTRY);
    expect(await run('node', '--print', 'process.env.NPM_TOKEN')).toBe('undefined');
  });

  it('refuses a registry that is not on loopback', async () => {
    using folder = scratch();
    await expect(confine(workspace(folder), ELSEWHERE)).rejects.toThrow('only on loopback');
  });

  it.each([
    ['.npmrc', `@qom:registry=${ELSEWHERE}`, "not the rehearsal's"],
    ['packages/a/.npmrc', `@qom:registry=${ELSEWHERE}`, 'elsewhere'],
    [
      'packages/a/package.json',
      `{ "name": "@qom/a", "publishConfig": { "registry": "${ELSEWHERE}" } }`,
      'elsewhere',
    ],
    ['packages/a/package.json', '{ "name": "@other/a" }', 'elsewhere'],
  ])('refuses to start when %s holds %s', async (file, text, reason) => {
    using folder = scratch();
    await expect(confine(workspace(folder, { [file]: text }), REGISTRY)).rejects.toThrow(reason);
  });
});
