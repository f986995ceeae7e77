import { accessSync, constants } from 'node:fs';
import { delimiter, join } from 'node:path';

function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}

/** The path of the first of these programs that is on the PATH. */
export function findProgram(...names: string[]): string {
  const folders = (process.env.PATH ?? '').split(delimiter);
  const found = names.flatMap((name) => folders.map((folder) => join(folder, name))).find(isExecutable);
  if (!found) throw new Error(`There is no ${names.join(' or ')} on the PATH.`);
  return found;
}

/** This process's environment, without what pnpm adds for its scripts and npm would take as settings. */
export function userEnvironment(): NodeJS.ProcessEnv {
  const isNetworkSetting =
    /^npm_config_(registry|userconfig|globalconfig|cache|ca|cafile|(https_|no)?proxy)$/i;
  const isFromScript = (name: string): boolean => /^p?npm_/i.test(name) && !isNetworkSetting.test(name);
  return Object.fromEntries(Object.entries(process.env).filter(([name]) => !isFromScript(name)));
}
