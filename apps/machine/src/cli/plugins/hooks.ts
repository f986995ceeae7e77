import type { InitializeHook, ResolveHook } from 'node:module';
import type { MessagePort } from 'node:worker_threads';

/** What the hooks, which run on a thread of their own, are given. */
export interface HookData {
  /** The URLs of the plug-ins. */
  readonly entries: readonly string[];
  /** Whether a loader for TypeScript comes after these hooks. */
  readonly hasTypeScript: boolean;
  /** Gets the URL of each file that is a plug-in or that one imports, but for the project's packages. */
  readonly port: MessagePort;
}

const OURS =
  /^@qom\/(embed|kernel|properties|resettable|ioport|devices|monitor|riscv|pci|virtio|i2c|machine)(\/|$)/;

let data: HookData;
const sources = new Set<string | undefined>();

export const initialize: InitializeHook<HookData> = (given) => void (data = given);

/** Resolves the project's packages from here, so that a plug-in anywhere shares this process's copy of them. */
export const resolve: ResolveHook = async (specifier, context, next) => {
  if (OURS.test(specifier)) return next(specifier, { ...context, parentURL: import.meta.url });
  const isSource = data.entries.includes(specifier) || sources.has(context.parentURL);
  const found = await next(specifier, context);
  if (!isSource || !found.url.startsWith('file:')) return found;
  const [plain] = found.url.split('?');
  // Unless a package.json says otherwise, TypeScript would be CommonJS, whose imports these hooks never see.
  const result =
    data.hasTypeScript && plain.endsWith('.ts') ? { ...found, url: plain, format: 'module' as const } : found;
  if (!sources.has(result.url)) data.port.postMessage(result.url);
  sources.add(result.url);
  return result;
};
