import { readdirSync } from 'node:fs';
import { packageBuild } from '../../tsup.base.js';

const entry = { index: 'src/index.ts', chips: 'src/chips/index.ts', testing: 'src/testing/index.ts' };

// Declaring a class is a side effect to a bundler, so each chip needs a file of its own to be left out.
const chips = readdirSync('src/chips', { recursive: true, encoding: 'utf8' })
  .filter((file) => /^(?!index\.)[\w/\\-]+\.ts$/.test(file))
  .map((file) => [`chips/${file.slice(0, -3)}`, `src/chips/${file}`]);

export default packageBuild({ ...entry, ...Object.fromEntries(chips) }, {}, entry);
