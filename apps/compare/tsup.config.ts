import { packageBuild } from '../../tsup.base.js';

export default packageBuild({ chips: 'src/chips/main.ts', riscv: 'src/riscv/main.ts' }, { platform: 'node' });
