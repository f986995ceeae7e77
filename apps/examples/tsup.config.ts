import { packageBuild } from '../../tsup.base.js';

export default packageBuild({ v86: 'src/main.ts' }, { platform: 'node' });
