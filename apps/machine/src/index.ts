export { IsaPc } from './boards/isapc.js';
export { builtinTypes } from './builtin-types.js';
