import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { execa } from 'execa';
import { userEnvironment } from '../programs.js';
import { writeFiles } from '../workspace.js';

/** Installs packages into a new project. `registry` serves every `@qom` name, so that no other is asked. */
export async function install(
  project: string,
  specs: readonly string[],
  registry: string,
  extraEnvironment: NodeJS.ProcessEnv = {},
  manifest: object = {},
): Promise<void> {
  await execa('npm', ['install', '--no-audit', '--no-fund', '--strict-peer-deps', ...specs], {
    cwd: writeFiles(project, {
      'package.json': JSON.stringify({ private: true, type: 'module', ...manifest }),
    }),
    env: { ...userEnvironment(), ...extraEnvironment, 'npm_config_@qom:registry': registry },
    extendEnv: false,
  });
}

/** The same, from tarballs or git alone. `@qom` names lead to an empty registry, so a missing one fails. */
export async function installLocally(
  project: string,
  specs: readonly string[],
  extraEnvironment: NodeJS.ProcessEnv = {},
  manifest: object = {},
): Promise<void> {
  const emptyRegistry = createServer((_request, response) => response.writeHead(404).end());
  await once(emptyRegistry.listen(0, '127.0.0.1'), 'listening');
  try {
    const { port } = emptyRegistry.address() as AddressInfo;
    await install(project, specs, `http://127.0.0.1:${port}/`, extraEnvironment, manifest);
  } finally {
    emptyRegistry.close();
  }
}
