import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { defineConfig, mergeConfig, type ViteUserConfig } from 'vitest/config';

const root = fileURLToPath(new URL('.', import.meta.url));

/** The test settings that every workspace member shares. Entry points resolve to their source. */
export function packageTests(extra: ViteUserConfig = {}): ViteUserConfig {
  const shared = defineConfig({
    resolve: {
      alias: [
        { find: '@qom/machine/board-file', replacement: `${root}apps/machine/src/board-file/index.ts` },
        { find: /^@qom\/(machine|linux)$/, replacement: `${root}apps/$1/src/index.ts` },
        { find: /^@qom\/([a-z\d]+)((?:\/[a-z]+)?)$/, replacement: `${root}packages/$1/src$2/index.ts` },
      ],
    },
    test: {
      testTimeout: 60_000,
      hookTimeout: 60_000,
      isolate: false,
      typecheck: { enabled: existsSync('tsconfig.types.json'), tsconfig: 'tsconfig.types.json' },
    },
  });
  return mergeConfig(shared, extra);
}
