export { IsaPc } from './boards/isapc.js';
