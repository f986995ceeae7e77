/**
 * QEMU's protocols for a machine, on any transport: QMP, the text monitor, qtest and GDB's.
 *
 * @module
 */
export { findType } from './catalog.js';
export type { TypeKind } from './catalog.js';
export { deferIncoming } from './commands/migration.js';
export { addChardev, addDevice, addObject } from './creation.js';
export { defineCommand, defineEvent, isCommand, isEvent } from './declarations.js';
export type { Command, CommandDeclaration, EventDeclaration, Members, MonitorEvent } from './declarations.js';
export { encodingOf } from './encoding.js';
export { formatGraph } from './format/graph.js';
export { formatHelp } from './format/help.js';
export { formatMtree, formatQomTree, formatQtree } from './format/trees.js';
export { GdbSession } from './gdb/session.js';
export { formatHeader } from './header/header.js';
export type { HeaderOptions } from './header/header.js';
export { LIMITS } from './limits.js';
export { Monitor } from './monitor.js';
export type { EventMessage, MachineIdentity, MonitorHost } from './monitor.js';
export { parseOptions } from './options.js';
export type { Options } from './options.js';
export { QmpSession } from './qmp/session.js';
export type { QmpOptions } from './qmp/session.js';
export { QtestSession } from './qtest/session.js';
export type { QtestOptions } from './qtest/session.js';
export { Session } from './session.js';
export type { Send } from './session.js';
export { TextSession } from './text/session.js';
export type { TextOptions } from './text/session.js';
