/**
 * Boards as data, in YAML or JSON. This is an entry point of its own, so that only its users load the parser.
 *
 * @module
 */
export { readBoard } from './board.js';
export type { BoardHost, BoardSource } from './layers.js';
export { BoardFileError } from './place.js';
export { boardSchema } from './schema.js';
