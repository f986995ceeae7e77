import { buildDeviceTree, InDeviceTree, loadSnapshot, pace, type Machine } from '@qom/devices';
import { is, tryCast, type Registry } from '@qom/kernel';
import { addDevice, addObject, formatGraph, formatQomTree, Monitor, type MonitorHost } from '@qom/monitor';
import { GUEST_DEMO } from '../boards/guest.js';
import { Board, machineItem } from './board.js';
import { watchCongestion } from './chardevs/guest-output.js';
import { HostChardev } from './chardevs/host-chardev.js';
import { StdioChardev } from './chardevs/stdio.js';
import { Consoles } from './consoles.js';
import { crash, finish, isFinishing, onFinish } from './host/exit.js';
import { readInput, writeAtomically } from './host/files.js';
import { OutputFiles } from './host/output-file.js';
import { stdout } from './host/stdout.js';
import type { CommandLine } from './options/command-line.js';
import { checkHabits, isStepped } from './options/habits.js';
import type { Option } from './options/option.js';
import { startDate } from './options/rtc.js';
import type { Plugin } from './plugins.js';
import { PRODUCT } from './product.js';
import { boot, imagesIn } from './software.js';

/** The most that one array of bytes holds in Node 20. */
const MAX_SNAPSHOT_SIZE = 2 ** 32;

const readSnapshot = (path: string): Uint8Array => readInput('the snapshot', path, MAX_SNAPSHOT_SIZE);

const host: MonitorHost = {
  version: PRODUCT,
  quit: () => finish(0),
  readFile: readSnapshot,
  writeFile: writeAtomically,
  openChardev: (chardev) => tryCast(chardev, HostChardev)?.start(),
};

/** A machine that is built and reset, and that nothing outside the process can see yet. */
interface Assembly {
  readonly machine: Machine;
  readonly monitor: Monitor;
  readonly consoles: Consoles;
}

function addDevices(machine: Machine, line: CommandLine, consoles: Consoles): void {
  const debugcon = line.last('debugcon');
  const chardev = debugcon && consoles.resolve(debugcon, 'debugcon');
  if (chardev)
    debugcon.blaming(() =>
      addDevice(machine, { values: { driver: 'isa-debugcon', chardev: chardev.childName! }, form: 'text' }),
    );
  for (const option of line.all('device')) option.blaming(() => addDevice(machine, option.items('driver')));
}

/** Builds the machine that a command line describes. Apart from its logs, it opens nothing. */
export function assemble(
  line: CommandLine,
  types: Registry,
  plugins: readonly Plugin[],
  files: OutputFiles,
): Assembly {
  checkHabits(line);
  const board = new Board(line, types);
  const { machine } = board;
  machine.clock.epoch = startDate(line);
  machine.reboots = !line.has('no-reboot');
  const monitor = new Monitor(machine, host);
  for (const { option, declarations } of plugins) option.blaming(() => monitor.register(...declarations));
  const consoles = new Consoles(line, monitor);
  for (const option of line.all('object')) option.blaming(() => addObject(machine, option.items('qom-type')));
  consoles.addSessions(files);
  consoles.addSerialPorts();
  board.realize();
  addDevices(machine, line, consoles);
  boot(machine, line);
  return { machine, monitor, consoles };
}

function loadIncoming(machine: Machine, option: Option): void {
  const path = /^file:(.+)$/s.exec(option.text)?.[1];
  if (path === undefined) throw option.refuse('A snapshot is given as file:PATH.');
  option.blaming(() => loadSnapshot(machine, readSnapshot(path)));
}

function writeDump(path: string, bytes: Uint8Array): void {
  if (path === '-') stdout().write(bytes);
  else writeAtomically(path, bytes);
}

/** Writes the files that are asked for in place of a run, and says whether there were any. */
function dump(machine: Machine, line: CommandLine): boolean {
  const [graph, tree] = [line.last('dump-graph'), machineItem(line, 'dumpdtb')];
  if (tree && !is(machine, InDeviceTree))
    throw tree.option.refuse(`'dumpdtb' needs a board with a device tree. Try -M virt.`);
  tree?.option.blaming(() => writeDump(tree.text, buildDeviceTree(machine)));
  graph?.blaming(() => writeDump(graph.text, Buffer.from(formatGraph(machine))));
  return !!(graph ?? tree);
}

/** Shows the tree, and types for the bundled guest if nobody else can. */
function startDemo(machine: Machine, line: CommandLine): void {
  const console = tryCast(machine.chardevs.children.get('serial0'), StdioChardev);
  if (!console) return;
  stdout().write(`${formatQomTree(machine)}\n`);
  const { bios, kernel } = imagesIn(line);
  if (!process.stdin.isTTY && !bios && !kernel && !line.has('incoming')) console.feed(GUEST_DEMO);
}

function run(monitor: Monitor, line: CommandLine, stepped: boolean): void {
  const { machine, events } = monitor;
  onFinish(
    (bySignal) => bySignal && monitor.emit(events.get('SHUTDOWN')!, { guest: false, reason: 'host-signal' }),
  );
  if (!line.has('no-shutdown')) machine.on('shutdown', ({ status }) => finish(status));
  if (!line.has('S')) machine.resume();
  if (stepped) return;
  const isOnTerminal =
    [...machine.chardevs.children.values()].some((each) => is(each, StdioChardev)) && process.stdin.isTTY;
  const start = (): (() => void) =>
    pace(machine, { maxIdle: isOnTerminal ? Infinity : undefined, onError: crash });
  let stop = start();
  onFinish(() => stop());
  // Time stands still for a slow reader, so the guest cannot tell, and a run stays the same.
  watchCongestion((isCongested) => {
    if (isCongested) stop();
    else if (!isFinishing()) stop = start();
  });
}

/** Builds a machine and sets it going. Every option is checked before any file is changed or client served. */
export async function launch(line: CommandLine, types: Registry, plugins: readonly Plugin[]): Promise<void> {
  const stepped = isStepped(line);
  const files = new OutputFiles();
  const { machine, monitor, consoles } = assemble(line, types, plugins, files);
  const incoming = line.last('incoming');
  if (incoming) loadIncoming(machine, incoming);
  if (line.has('trace', 'trace-vcd', 'd', 'D'))
    (await import('./tracing/index.js')).startTracing(machine, line, files);
  if (dump(machine, line)) return finish(0);
  await consoles.open();
  await consoles.ready();
  if (line.has('demo')) startDemo(machine, line);
  files.begin();
  run(monitor, line, stepped);
  consoles.begin();
}
