import { packageBuild } from '../../tsup.base.js';

// The extra entries are not exported. They split the output, so that a bundle which uses only qtest leaves out the rest.
export default packageBuild(['src/index.ts', 'src/monitor.ts', 'src/qtest/session.ts'], {}, ['src/index.ts']);
