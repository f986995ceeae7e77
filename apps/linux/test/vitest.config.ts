import { packageTests } from '../../../vitest.base.js';

// These tests need Debian's packages and a built kernel, so their names keep them out of `pnpm test`.
export default packageTests({
  test: { include: ['*.linux.ts'], globalSetup: 'setup.ts', testTimeout: 300_000, hookTimeout: 300_000 },
});
