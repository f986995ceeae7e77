import { packageTests } from '../../vitest.base.js';

// Most of the time goes in waiting for other processes, so even two cores have room for two workers.
export default packageTests({ test: { maxWorkers: 2 } });
