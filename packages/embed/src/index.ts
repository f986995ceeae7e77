export { Borrowed } from './borrowed.js';
export {
  containerOf,
  tryContainerOf,
  type MemberAt,
  type MemberIn,
  type MemberPath,
} from './container-of.js';
export { embed, indexOf, ownerOf, type Embedding } from './embed.js';
export { EmbedError, type EmbedErrorCode } from './error.js';
export { List, ListNode } from './list.js';
export { Listeners } from './listeners.js';
