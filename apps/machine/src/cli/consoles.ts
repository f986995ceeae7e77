import { Chardev, type Machine } from '@qom/devices';
import { cast, is, suggest } from '@qom/kernel';
import { addChardev, type Monitor, type Options } from '@qom/monitor';
import { listProperties, setProperty } from '@qom/properties';
import { HostChardev } from './chardevs/host-chardev.js';
import { serve } from './chardevs/serve.js';
import { expandShortForm } from './chardevs/short-form.js';
import { StdioChardev } from './chardevs/stdio.js';
import { badOption } from './errors.js';
import { finish } from './host/exit.js';
import type { OutputFiles } from './host/output-file.js';
import type { CommandLine } from './options/command-line.js';
import { Option } from './options/option.js';
import { refuseQemuItem } from './options/unsupported.js';
import { monitorIn, type MonitorRequest } from './sessions/monitors.js';
import { withLog } from './sessions/qtest-log.js';
import { qmpService, qtestService, textService } from './sessions/services.js';

/** The character devices that a command line asks for, and the serial ports and sessions on them. */
export class Consoles {
  readonly #machine: Machine;
  readonly #origins = new Map<HostChardev, Option>();
  #monitorCount = 0;

  constructor(
    private readonly line: CommandLine,
    private readonly monitor: Monitor,
  ) {
    this.#machine = monitor.machine;
    for (const option of line.all('chardev'))
      option.blaming(() => this.#add(option, option.items('backend')));
  }

  /** Starts what `-qtest` and the options for monitors ask for. */
  addSessions(files: OutputFiles): void {
    for (const option of this.line.options) {
      const request = monitorIn(option, this.#machine.types);
      if (request) option.blaming(() => this.#addMonitor(option, request));
    }
    const [qtest, log] = [this.line.last('qtest'), this.line.last('qtest-log')];
    const chardev = qtest && this.resolve(qtest, 'qtest');
    if (!chardev) return;
    const service = qtestService(this.#machine, is(chardev, StdioChardev) ? () => finish(0) : undefined);
    const logged =
      log && log.text !== 'none'
        ? withLog(
            service,
            log.blaming(() => files.open(log.text)),
          )
        : service;
    qtest.blaming(() => serve(chardev, 'qtest', logged));
  }

  /** Sets the board's serial links, and gives the terminal away for `-nographic`. */
  addSerialPorts(): void {
    const { line } = this;
    const ports = listProperties(this.#machine).filter(({ name }) => /^serial\d+$/.test(name));
    const given = line.all('serial');
    const wantsDefaults = !line.has('nodefaults');
    const isTerminalFree = (): boolean =>
      line.has('nographic', 'demo') && wantsDefaults && !this.#isStdioWanted();
    // As in QEMU, a serial port that the user adds as a device replaces the default one.
    const hasOwnPort =
      line.all('device').some((option) => option.items('driver').values.driver === 'isa-serial') ||
      line.all('machine').some((option) => 'serial0' in option.items('type').values);
    if (given.length === 0 && ports.length > 0 && wantsDefaults && !hasOwnPort)
      given.push(new Option('serial', isTerminalFree() ? 'stdio' : 'null'));
    given.forEach((option, index) => {
      if (option.text === 'none') return;
      // Scripts for several boards name a second port so, and nothing is lost where there is none.
      if (option.text === 'null' && index >= ports.length && ports.length > 0) return;
      if (index >= ports.length) throw option.refuse(`The board has ${ports.length || 'no'} serial port(s).`);
      const chardev = this.resolve(option, `serial${index}`);
      option.blaming(() => setProperty(this.#machine, `serial${index}`, chardev));
    });
    if (isTerminalFree() && !this.#hasTextMonitor())
      this.resolve(new Option('monitor', 'mon:stdio'), 'console');
  }

  /** The character device that an option's `DEV`, or some `text` in its place, names or describes. A new one gets this id. */
  resolve(option: Option, id: string, text: string = option.text): Chardev | undefined {
    if (text === 'none') return undefined;
    return option.blaming(() => {
      if (text.startsWith('chardev:')) return this.#find(text.slice('chardev:'.length));
      const asksForMonitor = text.startsWith('mon:');
      const isConsole = text === 'stdio' && option.name === 'serial' && this.line.has('nographic', 'demo');
      const form = asksForMonitor ? text.slice('mon:'.length) : text;
      const chardev = this.#add(option, expandShortForm(form, id, asksForMonitor || isConsole));
      if (asksForMonitor || (isConsole && !this.#hasTextMonitor()))
        serve(chardev, 'the monitor', textService(this.monitor), true);
      return chardev;
    });
  }

  /** Opens files and sockets. Nothing flows yet. */
  async open(): Promise<void> {
    for (const [chardev, option] of this.#origins)
      await chardev.open().catch((error) => Promise.reject(option.blame(error)));
  }

  /** Waits for the clients that the machine must not start without. */
  async ready(): Promise<void> {
    await Promise.all([...this.#origins.keys()].map((chardev) => chardev.ready()));
  }

  /** Lets data flow. */
  begin(): void {
    for (const chardev of this.#origins.keys()) chardev.begin();
  }

  #add(option: Option, options: Options): Chardev {
    // The option parser reads the bare flag `nodelay` as `delay=off`.
    const { delay, ...rest } = options.values;
    const values = delay === 'off' ? { ...rest, nodelay: 'on' } : options.values;
    if (values.backend === 'socket' || values.backend === 'file')
      for (const key of Object.keys(values)) refuseQemuItem('chardev', key);
    const chardev = addChardev(this.#machine, { ...options, values });
    if (is(chardev, HostChardev)) this.#origins.set(chardev, option);
    return chardev;
  }

  #find(id: string): Chardev {
    const { children } = this.#machine.chardevs;
    if (children.has(id)) return cast(children.get(id), Chardev);
    throw badOption(`There is no chardev '${id}'.${suggest(id, children.keys())}`);
  }

  #addMonitor(option: Option, { isQmp, pretty, chardev: id }: MonitorRequest): void {
    const chardev =
      id === undefined ? this.resolve(option, `compat_monitor${this.#monitorCount++}`) : this.#find(id);
    if (!chardev || (!isQmp && option.text.startsWith('mon:'))) return;
    if (isQmp) serve(chardev, 'QMP', qmpService(this.monitor, pretty));
    else serve(chardev, 'the monitor', textService(this.monitor), true);
  }

  #hasTextMonitor(): boolean {
    return this.line.options.some((option) => monitorIn(option, this.#machine.types)?.isQmp === false);
  }

  #isStdioWanted(): boolean {
    const isTaken = [...this.#origins.keys()].some((chardev) => is(chardev, StdioChardev));
    return isTaken || this.line.all('debugcon').some(({ text }) => /^(mon:)?stdio$/.test(text));
  }
}
