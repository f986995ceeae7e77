import { packageTests } from '../../vitest.base.js';

/** `test` needs only Node and the built JavaScript. The others need declarations, npm or a browser. */
const projects = {
  test: ['src/{layers,rooms}.test.ts', 'src/{docs,size}/*.test.ts'],
  api: ['src/api/*.test.ts'],
  browser: ['src/browser/*.test.ts'],
  install: ['src/install/*.test.ts'],
  release: ['src/release/*.test.ts'],
};

export default {
  test: {
    projects: Object.entries(projects).map(([name, include]) =>
      packageTests({ test: { name, include, maxConcurrency: 3 } }),
    ),
  },
};
