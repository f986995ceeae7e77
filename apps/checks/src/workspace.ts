import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync } from 'node:fs';
import { realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** The checkout. This file is as deep in it as the commands that are built from it. */
export const ROOT = fileURLToPath(new URL('../../..', import.meta.url));

type Ranges = Readonly<Record<string, string>>;

/** The parts of a package.json that the checks read. */
export interface Manifest {
  readonly name: string;
  readonly version: string;
  readonly private?: boolean;
  readonly sideEffects?: boolean | readonly string[];
  readonly exports: Readonly<Record<string, string | { readonly types: string; readonly default: string }>>;
  readonly bin?: Readonly<Record<string, string>>;
  readonly dependencies?: Ranges;
  readonly peerDependencies?: Ranges;
  readonly publishConfig?: object;
}

/** A package that is published. */
export interface Package {
  readonly name: string;
  /** Its folder, from the root, such as `packages/kernel`. */
  readonly path: string;
  readonly directory: string;
  readonly manifest: Manifest;
  readonly entries: readonly Entry[];
}

/** A public entry point: what users import, and the built files that they get. */
export interface Entry {
  readonly specifier: string;
  readonly types: string;
  readonly code: string;
}

/** Reads the package.json in a folder. */
export function readManifest(directory: string): Manifest {
  return JSON.parse(readFileSync(join(directory, 'package.json'), 'utf8'));
}

function describePackage(root: string, path: string): Package {
  const directory = join(root, path);
  const manifest = readManifest(directory);
  const entries = Object.entries(manifest.exports ?? {}).flatMap(([subpath, target]) => {
    if (typeof target === 'string') return [];
    const specifier = manifest.name + subpath.slice(1);
    return { specifier, types: join(directory, target.types), code: join(directory, target.default) };
  });
  return { name: manifest.name, path, directory, manifest, entries };
}

/** Every package of a checkout that is published. */
export function publishedPackages(root: string = ROOT): Package[] {
  return ['packages', 'apps']
    .flatMap((group) => readdirSync(join(root, group)).map((name) => `${group}/${name}`))
    .filter((path) => existsSync(join(root, path, 'package.json')))
    .map((path) => describePackage(root, path))
    .filter(({ manifest }) => !manifest.private);
}

/** The published package with this name. */
export function packageNamed(name: string, root: string = ROOT): Package {
  const found = publishedPackages(root).find((candidate) => candidate.name === name);
  if (!found) throw new Error(`The workspace publishes no ${name}.`);
  return found;
}

/** These packages, and every package of the workspace that installing them brings. */
export function withLayersBelow(names: Iterable<string>): Package[] {
  const found = new Set(names);
  for (const name of found) {
    const { dependencies, peerDependencies } = packageNamed(name).manifest;
    const declared = Object.keys({ ...dependencies, ...peerDependencies });
    declared.filter((other) => other.startsWith('@qom/')).forEach((other) => found.add(other));
  }
  return [...found].map((name) => packageNamed(name));
}

/** A folder outside the checkout. Disposing of it deletes it. */
export interface Scratch extends Disposable {
  readonly path: string;
}

/** Makes an empty scratch folder. */
export function scratch(): Scratch {
  const path = realpathSync(mkdtempSync(join(tmpdir(), 'qom-')));
  return { path, [Symbol.dispose]: () => rmSync(path, { recursive: true, force: true }) };
}

/** Writes files below a folder, making the folders that they need. Returns the folder. */
export function writeFiles(directory: string, files: Readonly<Record<string, string>>): string {
  mkdirSync(directory, { recursive: true });
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(directory, name)), { recursive: true });
    writeFileSync(join(directory, name), text);
  }
  return directory;
}
