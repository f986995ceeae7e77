import type { Command, MonitorEvent } from '../declarations.js';
import { events } from '../events.js';
import { queryBlock } from './backends.js';
import { chardevCommands } from './chardevs.js';
import { controlCommands } from './control.js';
import { identityCommands } from './identity.js';
import { sendKey } from './keys.js';
import { pmemsave } from './memory.js';
import { migrationCommands } from './migration.js';
import { objectCommands } from './objects.js';
import { queryPci } from './pci.js';
import { powerdown, systemPowerdown } from './power.js';
import { protocolCommands } from './protocol.js';
import { typeCommands } from './types.js';
import { wireCommands } from './wires.js';

/** The commands and events whose names no user can take. This list never grows, since users hold all other names. */
export const RESERVED: readonly (Command | MonitorEvent)[] = [
  ...protocolCommands,
  ...controlCommands,
  ...objectCommands,
  ...typeCommands,
  ...chardevCommands,
  ...migrationCommands,
  sendKey,
  ...Object.values(events),
];

/** The other built-in commands and events. Each gives way to a user's own of the same name. */
// prettier-ignore
export const REPLACEABLE: readonly (Command | MonitorEvent)[] = [
  ...identityCommands,
  ...wireCommands,
  pmemsave,
  queryBlock,
  queryPci,
  systemPowerdown,
  powerdown,
];
