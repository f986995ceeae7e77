import type { InitializeHook, LoadHook, ResolveFnOutput, ResolveHook } from 'node:module';
import { fileURLToPath, pathToFileURL } from 'node:url';
import type { MessagePort } from 'node:worker_threads';
import { compile, locate } from './typescript.js';

/** What the hooks, which run on a thread of their own, are given. */
export interface HookData {
  /** The URLs of the plug-ins. */
  readonly entries: readonly string[];
  /** Gets the URL of each file that is a plug-in or that one imports, but for the project's packages. */
  readonly port: MessagePort;
}

const OURS =
  /^@qom\/(embed|kernel|properties|resettable|ioport|devices|monitor|riscv|pci|virtio|i2c|machine)(\/|$)/;

let data: HookData;
const sources = new Set<string | undefined>();

const isTypeScript = (url: string | undefined): url is string => /^file:[^?#]*\.m?ts($|[?#])/.test(url ?? '');

export const initialize: InitializeHook<HookData> = (given) => void (data = given);

/** Resolves as Node does, and failing that as TypeScript does, if the importer is written in it. */
async function find(...[specifier, context, next]: Parameters<ResolveHook>): Promise<ResolveFnOutput> {
  const { parentURL } = context;
  try {
    return await next(specifier, context);
  } catch (error) {
    const path = isTypeScript(parentURL) && (await locate(specifier, fileURLToPath(parentURL)));
    if (!path) throw error;
    return next(pathToFileURL(path).href, context);
  }
}

/** Resolves the project's packages from here, so that a plug-in anywhere shares this process's copy of them. */
export const resolve: ResolveHook = async (specifier, context, next) => {
  if (OURS.test(specifier)) return next(specifier, { ...context, parentURL: import.meta.url });
  const isSource = data.entries.includes(specifier) || sources.has(context.parentURL);
  const found = await find(specifier, context, next);
  if (isSource && found.url.startsWith('file:') && !sources.has(found.url)) {
    sources.add(found.url);
    data.port.postMessage(found.url);
  }
  return found;
};

/** Compiles TypeScript. It is a module whatever a `package.json` says, since no hook sees the imports of CommonJS. */
export const load: LoadHook = async (url, context, next) =>
  isTypeScript(url)
    ? { format: 'module', source: await compile(fileURLToPath(url)), shortCircuit: true }
    : next(url, context);
