import type { ResolveHook } from 'node:module';

/** Resolves the project's packages from here, so that a plug-in anywhere shares this process's copy of them. */
export const resolve: ResolveHook = (specifier, context, next) => {
  const isOurs = /^@qom\/(embed|kernel|properties|resettable|ioport|devices|monitor|riscv|machine)(\/|$)/;
  return next(specifier, isOurs.test(specifier) ? { ...context, parentURL: import.meta.url } : context);
};
