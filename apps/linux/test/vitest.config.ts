import { defineConfig } from 'vitest/config';

// These tests need Debian's packages and a built kernel, so their names keep them out of `pnpm test`.
export default defineConfig({
  test: {
    include: ['*.linux.ts'],
    globalSetup: 'setup.ts',
    testTimeout: 300_000,
    hookTimeout: 300_000,
    isolate: false,
    // Node itself loads the built packages. Through Vitest's own loader, a hart runs many times slower.
    server: { deps: { external: [/\/dist\//] } },
  },
});
