import { existsSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { badOption, reasonOf } from '../errors.js';

/** Whether a file's name says that it is TypeScript. */
export const isTypeScript = (path: string): boolean => /\.m?ts$/.test(path);

function nearestConfig(path: string): string | false {
  const folder = dirname(path);
  const config = join(folder, 'tsconfig.json');
  return existsSync(config) ? config : folder !== path && nearestConfig(folder);
}

/** Lets TypeScript be imported from now on, under the `tsconfig.json` that is nearest to this plug-in. */
export async function allowTypeScript(plugin: string): Promise<void> {
  const { register } = await import('tsx/esm/api').catch((error) => {
    throw badOption(
      `TypeScript needs the optional package 'tsx', which cannot be loaded: ${reasonOf(error)}`,
    );
  });
  register({ tsconfig: nearestConfig(resolve(plugin)) });
}
