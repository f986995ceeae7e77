import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    // The first run builds the kernel.
    hookTimeout: 1_800_000,
    testTimeout: 300_000,
    // Node itself loads the built packages, as it would installed ones. Through Vitest's loader, a hart is far slower.
    server: { deps: { external: [/\/dist\//] } },
  },
});
