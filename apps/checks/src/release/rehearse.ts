// `pnpm release:rehearse`: releases a scratch copy of the workspace to a registry of its own, with the real
// scripts, and uses what was published.
import assert from 'node:assert/strict';
import { cpSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { checkCommand } from '../install/command.js';
import { install } from '../install/npm.js';
import { packageNamed, publishedPackages, readManifest, ROOT, scratch, writeFiles } from '../workspace.js';
import { confine, type Runner } from './confine.js';
import { startRegistry, type Registry } from './registry.js';

const MACHINE = '@qom/machine';
/** Both a package that depends on it and packages that it depends on are left alone by its patch. */
const PATCHED = '@qom/riscv';

interface Stage {
  readonly copy: string;
  readonly registry: Registry;
  readonly run: Runner;
}

/** Copies the files that git does not ignore into a repository of their own, which has no remote. */
async function copyWorkspace(copy: string): Promise<void> {
  const listing = await execa('git', ['ls-files', '-z', '-co', '--exclude-standard'], { cwd: ROOT });
  const files = listing.stdout.split('\0').filter((file) => file && existsSync(join(ROOT, file)));
  for (const file of files) cpSync(join(ROOT, file), join(copy, file));
  await execa('git', ['init', '--initial-branch=main'], { cwd: copy });
  await execa('pnpm', ['install', '--frozen-lockfile', '--prefer-offline'], { cwd: copy });
}

async function commit({ run }: Stage, message: string): Promise<void> {
  await run('git', 'add', '--all');
  await run('git', 'commit', '--allow-empty', '--no-gpg-sign', '--no-verify', '--message', message);
}

async function published({ registry }: Stage): Promise<string[]> {
  const lists = publishedPackages().map(async ({ name }) =>
    (await registry.versionsOf(name)).map((version) => `${name}@${version}`),
  );
  return (await Promise.all(lists)).flat();
}

/** Does what a maintainer does, and returns the versions that the registry has gained. */
async function release(stage: Stage): Promise<string[]> {
  const before = await published(stage);
  await commit(stage, 'Make changes');
  await stage.run('pnpm', 'release:version');
  await commit(stage, 'Version the packages');
  await stage.run('pnpm', 'release:publish');
  const gained = (await published(stage)).filter((version) => !before.includes(version));
  console.log(gained.map((version) => `  published ${version}`).join('\n'));
  return gained;
}

/** Installs the machine by name into a new project, and checks that it runs on the newest of every package. */
async function installAndRun({ copy, registry }: Stage, folder: string): Promise<void> {
  const project = join(copy, '..', folder);
  await install(project, [MACHINE], registry.url);
  for (const { name, manifest } of publishedPackages(copy)) {
    assert.equal(readManifest(join(project, 'node_modules', name)).version, manifest.version, name);
  }
  await checkCommand(project, packageNamed(MACHINE, copy).manifest.version);
  console.log(`  installed ${MACHINE}, booted its guest and loaded a plug-in`);
}

function addChangeset({ copy }: Stage, name: string, bump: 'patch' | 'minor'): void {
  writeFiles(copy, {
    '.changeset/rehearsal.md': `---\n'${name}': ${bump}\n---\n\nRehearse a ${bump} release.\n`,
  });
}

const current = ({ copy }: Stage, name: string): string =>
  `${name}@${packageNamed(name, copy).manifest.version}`;

async function releaseEverything(stage: Stage): Promise<void> {
  console.log('Releasing the pending changesets');
  const gained = await release(stage);
  assert.deepEqual(
    gained,
    publishedPackages().map(({ name }) => current(stage, name)),
  );
  assert.deepEqual(
    gained.filter((version) => version.includes('@0.')),
    [],
    'Caret ranges need 1.0.0 or later.',
  );
  await installAndRun(stage, 'first');
}

async function releasePatch(stage: Stage): Promise<void> {
  console.log(`Releasing a patch to ${PATCHED}`);
  addChangeset(stage, PATCHED, 'patch');
  assert.deepEqual(await release(stage), [current(stage, PATCHED)]);
  console.log('  left every other package alone');
  await installAndRun(stage, 'second');
}

async function planFeature(stage: Stage): Promise<void> {
  console.log('Planning a minor release of @qom/kernel, a peer of most packages');
  addChangeset(stage, '@qom/kernel', 'minor');
  await stage.run('pnpm', 'changeset', 'status', '--output=../plan.json');
  const plan: { releases: { name: string; type: string }[] } = JSON.parse(
    readFileSync(join(stage.copy, '../plan.json'), 'utf8'),
  );
  const bumps = plan.releases
    .filter(({ type }) => type !== 'none')
    .map(({ name, type }) => `${name} ${type}`);
  assert.deepEqual(bumps, ['@qom/kernel minor']);
  console.log('  it would release no other package');
}

using folder = scratch();
using registry = await startRegistry(join(folder.path, 'registry'));
const copy = join(folder.path, 'workspace');
console.log(`Rehearsing in ${copy}, against ${registry.url}`);
await copyWorkspace(copy);
const stage = { copy, registry, run: await confine(copy, registry.url) };
await stage.run('git', 'config', 'user.name', 'Rehearsal');
await stage.run('git', 'config', 'user.email', 'rehearsal@example.invalid');
await releaseEverything(stage);
await releasePatch(stage);
await planFeature(stage);
console.log('The rehearsal passed.');
