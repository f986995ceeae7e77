import type { Machine } from '@qom/devices';
import type { Registry } from '@qom/kernel';
import type { Command, Monitor, MonitorEvent } from '@qom/monitor';
import type { Consoles } from './consoles.js';
import type { OutputFiles } from './host/output-file.js';
import type { CommandLine } from './options/command-line.js';
import type { Option } from './options/option.js';

/** What the features of one run work on. */
export interface Run {
  readonly line: CommandLine;
  readonly machine: Machine;
  readonly monitor: Monitor;
  readonly consoles: Consoles;
  readonly files: OutputFiles;
  /** Whether only a qtest client moves time. */
  readonly stepped: boolean;
}

/** What some options do. The stages are in the order that they run, and a feature has those that it needs. */
export interface Feature {
  /** QMP commands and events. One whose name a plug-in has taken is left out. */
  readonly declarations?: readonly (Command | MonitorEvent)[];
  /** The help that an option such as `-cpu help` asks for, which is shown in place of a run. */
  help?(option: Option, types: Registry): string | undefined;
  /** Runs before any `-object` is made, for back ends that one may link to. */
  provide?(run: Run): void;
  /** Runs before the board is realized, for its properties. */
  configure?(run: Run): void;
  /** Runs once the board and every `-device` are there, before software is loaded and the first reset. */
  attach?(run: Run): void;
  /** Runs once the machine is reset and any snapshot is loaded. It may import code, but changes nothing outside. */
  prepare?(run: Run): void | Promise<void>;
  /** Takes what it needs from the host, before the character devices do. A run that only dumps never gets here. */
  open?(run: Run): void | Promise<void>;
  /** Runs when nothing can be refused any more, just before the machine starts. */
  begin?(run: Run): void;
}
