import type { Options } from 'tsup';

/** The build settings that every published package shares. `--dts` adds declarations for the `typed` entries. */
export function packageBuild(
  entry: Options['entry'],
  extra: Options = {},
  typed = entry,
): (flags: Options) => Options {
  return (flags) => {
    // tsup lays its flags over the result, so a bare `--dts` would replace any settings given there.
    flags.dts &&= { entry: typed, banner: '/// <reference lib="esnext.disposable" />' };
    return {
      entry,
      format: 'esm',
      target: 'es2022',
      platform: 'neutral',
      splitting: true,
      sourcemap: true,
      clean: true,
      ...extra,
    };
  };
}
