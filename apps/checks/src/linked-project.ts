import { mkdirSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { publishedPackages, ROOT, scratch, writeFiles, type Scratch } from './workspace.js';

/** Makes a project outside the checkout whose node_modules links to the built packages, their command and v86. */
export function linkedProject(): Scratch {
  const project = scratch();
  const link = (name: string, target: string): void => {
    const path = join(project.path, 'node_modules', name);
    mkdirSync(dirname(path), { recursive: true });
    symlinkSync(target, path);
  };
  writeFiles(project.path, { 'package.json': '{ "type": "module" }' });
  link('v86', join(ROOT, 'apps/examples/node_modules/v86'));
  for (const { name, directory, manifest } of publishedPackages()) {
    link(name, directory);
    for (const [command, file] of Object.entries(manifest.bin ?? {}))
      link(`.bin/${command}`, join(directory, file));
  }
  return project;
}
