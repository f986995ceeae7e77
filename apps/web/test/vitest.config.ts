import { defineConfig } from 'vitest/config';

// These tests need Chromium, the built page and a built kernel, so they are no part of `pnpm test`.
export default defineConfig({
  test: {
    include: ['*.web.ts'],
    testTimeout: 300_000,
    hookTimeout: 300_000,
    isolate: false,
    fileParallelism: false,
    expect: { poll: { timeout: 60_000 } },
    // Node itself loads the built packages. Through Vitest's own loader, a hart runs many times slower.
    server: { deps: { external: [/\/dist\//] } },
  },
});
