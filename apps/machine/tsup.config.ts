import { execFileSync } from 'node:child_process';
import { packageBuild } from '../../tsup.base.js';

const library = { index: 'src/index.ts', 'board-file': 'src/board-file/index.ts' };
// One build, so that the command and a plug-in that imports this package share its classes.
const command = {
  cli: 'src/cli/start/entry.ts',
  bundle: 'src/cli/start/bundle.ts',
  main: 'src/cli/main.ts',
  'plugin-hooks': 'src/cli/plugins/hooks.ts',
};

export default packageBuild(
  { ...library, ...command },
  {
    external: [/^node:/, 'esbuild'],
    removeNodeProtocol: false,
    onSuccess: async () => void execFileSync(process.execPath, ['scripts/bundle.js'], { stdio: 'inherit' }),
  },
  library,
);
