import { dirname, resolve } from 'node:path';
import type { BuildFailure, BuildOptions, Plugin } from 'esbuild';

/** A mistake in a TypeScript file. It crosses from the hooks' thread, so it is known by its members. */
export interface CompileError extends Error {
  readonly file: string;
  /** The line and the column, from 1. */
  readonly position: string;
}

const COMMON = { write: false, logLevel: 'silent', platform: 'node', format: 'esm' } satisfies BuildOptions;

function compiler(): Promise<typeof import('esbuild')> {
  return import('esbuild').catch((error: Error) => {
    throw new Error(
      `TypeScript needs the optional package 'esbuild', which cannot be loaded: ${error.message}`,
    );
  });
}

/** Turns a TypeScript file into a module with a source map, under the nearest `tsconfig.json`. Types are not checked. */
export async function compile(path: string): Promise<string> {
  const { build } = await compiler();
  const folder = dirname(path);
  try {
    const { outputFiles } = await build({
      ...COMMON,
      entryPoints: [path],
      absWorkingDir: folder,
      outdir: folder,
      sourcemap: 'inline',
      target: `node${process.versions.node}`,
    });
    return outputFiles[0].text;
  } catch (error) {
    const [first] = (error as Partial<BuildFailure>).errors ?? [];
    if (!first?.location) throw error;
    const { file, line, column } = first.location;
    throw Object.assign(new Error(first.text), {
      file: resolve(folder, file),
      position: `${line}:${column + 1}`,
    });
  }
}

/** The file that an import means to TypeScript, which allows `./a`, `./a.js` for `a.ts`, a folder and `paths`. */
export async function locate(specifier: string, importer: string): Promise<string | undefined> {
  const { build } = await compiler();
  let found: string | undefined;
  const asker: Plugin = {
    name: 'locate',
    setup: (resolver) =>
      resolver.onStart(async () => {
        const options = { importer, resolveDir: dirname(importer), kind: 'import-statement' } as const;
        found = (await resolver.resolve(specifier, options)).path || undefined;
      }),
  };
  await build({ ...COMMON, bundle: true, stdin: { contents: '' }, plugins: [asker] });
  return found;
}
