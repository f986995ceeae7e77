import { packageBuild } from '../../tsup.base.js';

export default packageBuild({ riscv: 'src/riscv/main.ts' }, { platform: 'node' });
