import { packageBuild } from '../../tsup.base.js';

const commands = {
  'api-update': 'src/api/update.ts',
  rehearse: 'src/release/rehearse.ts',
  size: 'src/size/main.ts',
};

export default packageBuild(commands, { platform: 'node', skipNodeModulesBundle: true });
