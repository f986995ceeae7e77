import type { Options } from 'tsup';

/** The build settings that every published package shares. `--dts` adds the declarations. */
export function packageBuild(entry: Options['entry'], extra: Options = {}): (flags: Options) => Options {
  return (flags) => ({
    entry,
    format: 'esm',
    target: 'es2022',
    platform: 'neutral',
    splitting: true,
    sourcemap: true,
    clean: true,
    dts: flags.dts ? { banner: '/// <reference lib="esnext.disposable" />' } : false,
    ...extra,
  });
}
