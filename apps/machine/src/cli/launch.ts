import type { Registry } from '@qom/kernel';
import { addDevice, addObject, Monitor, type Options } from '@qom/monitor';
import { listProperties } from '@qom/properties';
import { Board } from './board.js';
import { Consoles } from './consoles.js';
import { dump } from './dump.js';
import type { Run } from './feature.js';
import { FEATURES } from './features.js';
import { finish } from './host/exit.js';
import { OutputFiles } from './host/output-file.js';
import { identityOf } from './identity.js';
import { monitorHost } from './monitor-host.js';
import { actionsIn } from './options/actions.js';
import type { CommandLine } from './options/command-line.js';
import { checkHabits, isStepped } from './options/habits.js';
import type { Option } from './options/option.js';
import { startDate } from './options/rtc.js';
import { isIdleDeviceItem } from './options/unsupported.js';
import type { Plugin } from './plugins/load.js';
import { setGoing } from './running.js';
import { monitorIn } from './sessions/monitors.js';
import { boot } from './software.js';

function addDeclarations(monitor: Monitor, plugins: readonly Plugin[]): void {
  for (const { option, declarations } of plugins) option.blaming(() => monitor.register(...declarations));
  for (const declared of FEATURES.flatMap(({ declarations = [] }) => declarations))
    if (!monitor.commands.has(declared.name) && !monitor.events.has(declared.name))
      monitor.register(declared);
}

/** The items of a `-device`, less those of QEMU's that change nothing here. */
function deviceItems(option: Option, types: Registry): Options {
  const items = option.items('driver');
  const { driver } = items.values;
  if (typeof driver !== 'string' || !types.has(driver)) return items;
  const own = ['driver', 'id', 'bus', ...listProperties(types.get(driver)).map(({ name }) => name)];
  const kept = Object.entries(items.values).filter(
    ([name, value]) => own.includes(name) || !isIdleDeviceItem(driver, name, value!),
  );
  return { ...items, values: Object.fromEntries(kept) };
}

function addDevices({ machine, line, consoles }: Run): void {
  const debugcon = line.last('debugcon');
  const chardev = debugcon && consoles.resolve(debugcon, 'debugcon');
  if (chardev)
    debugcon.blaming(() =>
      addDevice(machine, { values: { driver: 'isa-debugcon', chardev: chardev.childName! }, form: 'text' }),
    );
  for (const option of line.all('device'))
    option.blaming(() => addDevice(machine, deviceItems(option, machine.types)));
}

/** Builds and resets the machine that a command line describes. Nothing outside the process can see it yet. */
export function assemble(
  line: CommandLine,
  types: Registry,
  plugins: readonly Plugin[],
  files: OutputFiles,
): Run {
  const stepped = isStepped(line);
  checkHabits(line);
  const board = new Board(line, types);
  const { machine } = board;
  machine.clock.epoch = startDate(line);
  machine.reboots = actionsIn(line).reboots;
  const monitor = new Monitor(machine, { ...monitorHost, identity: identityOf(line, machine) });
  addDeclarations(monitor, plugins);
  const consoles = new Consoles(line, monitor);
  const run: Run = { line, machine, monitor, consoles, files, stepped };
  for (const feature of FEATURES) feature.provide?.(run);
  for (const option of line.all('object'))
    if (!monitorIn(option, machine.types)) option.blaming(() => addObject(machine, option.items('qom-type')));
  consoles.addSessions(files);
  consoles.addSerialPorts();
  for (const feature of FEATURES) feature.configure?.(run);
  board.realize();
  addDevices(run);
  for (const feature of FEATURES) feature.attach?.(run);
  boot(machine, line);
  return run;
}

/** Builds a machine and sets it going. Every option is checked before any file is changed or client served. */
export async function launch(line: CommandLine, types: Registry, plugins: readonly Plugin[]): Promise<void> {
  const run = assemble(line, types, plugins, new OutputFiles());
  const { consoles, files } = run;
  for (const feature of FEATURES) await feature.prepare?.(run);
  if (dump(run)) return finish(0);
  for (const feature of FEATURES) await feature.open?.(run);
  await consoles.open();
  await consoles.ready();
  for (const feature of FEATURES) feature.begin?.(run);
  files.begin();
  setGoing(run);
  consoles.begin();
}
