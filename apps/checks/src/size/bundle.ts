import { gzipSync } from 'node:zlib';
import { build } from 'esbuild';
import { linkedProject } from '../linked-project.js';

/** A module, bundled for a browser with the built packages that it imports. */
export interface Bundle {
  readonly code: string;
  readonly minified: number;
  readonly gzipped: number;
}

/** Bundles and minifies a module as an application would, leaving out the `external` packages. */
export async function bundle(contents: string, external: readonly string[] = []): Promise<Bundle> {
  using project = linkedProject();
  const { outputFiles } = await build({
    stdin: { contents, resolveDir: project.path },
    // The workspace's settings would lead to the packages' source.
    tsconfigRaw: {},
    external: [...external],
    bundle: true,
    minify: true,
    format: 'esm',
    platform: 'browser',
    target: 'es2022',
    write: false,
    logLevel: 'error',
  });
  const [{ text, contents: bytes }] = outputFiles;
  return { code: text, minified: bytes.length, gzipped: gzipSync(bytes, { level: 9 }).length };
}
