import { packageTests } from '../../../../vitest.base.js';

// These tests need Debian's packages, so their names keep them out of `pnpm test`.
export default packageTests({
  test: { include: ['*.firmware.ts'], globalSetup: 'packages.ts', testTimeout: 300_000 },
});
