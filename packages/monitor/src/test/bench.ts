import { Chardev, defineDevice, IsaBridge, IsaDevice, Machine, RamBackend, t } from '@qom/devices';
import { Monitor, QmpSession, QtestSession, TextSession, type MonitorHost } from '@qom/monitor';
import { defineObject, parseJson, type JsonObject } from '@qom/properties';

/** A device with one of everything. Its port 0 holds a byte, 1 drives its line, 2 starts its timer and 3 throws. */
export class Gadget extends defineDevice(IsaDevice, {
  name: 'gadget',
  description: 'Has one of everything',
  defaults: { iobase: 0x200, irqNumber: 3 },
  properties: {
    chardev: { type: t.link(Chardev), description: 'Where it prints' },
    mode: { type: t.enum(['fast', 'slow']), default: 'fast', description: 'How it runs' },
    serial: { type: t.uint64, default: 0n, access: 'writable', description: 'Its serial number' },
    label: { type: t.string, default: '', access: 'writable', description: 'A note' },
    faulty: { type: t.bool, default: false, description: 'Whether it refuses to be realized' },
  },
  state: { latch: { type: t.uint8, reset: 0x60 } },
  inputs: { knock: { count: 2, description: 'Sets the latch to its number' }, powerGood: 'Is ignored' },
  outputs: { irq: 'Follows port 1, and rises with the timer' },
  timers: ['alarm'],
  regions: { registers: { size: 4, widths: [1] } },
}) {
  read(offset: number): number {
    if (offset === 3) throw new Error('The gadget\nbroke');
    return this.latch;
  }
  write(offset: number, _width: number, value: number): void {
    if (offset === 0) this.latch = value;
    if (offset === 1) this.irq.set(value);
    if (offset === 2) this.alarm.startIn(value);
    if (offset === 3) this.guestError('Port 3 is read-only');
  }
  onAlarm(): void {
    this.irq.raise();
  }
  onKnock(level: boolean, index: number): void {
    if (level) this.latch = index;
  }
  protected override onRealize(): void {
    if (this.chardev) this.untilUnrealize(this.chardev.connect({}));
    if (this.faulty) throw new Error('The gadget is faulty');
  }
}

export class Board extends defineObject(Machine, {
  name: 'bench-machine',
  description: 'RAM and an ISA bus',
}) {
  protected override onRealize(): void {
    this.memory.map(0, this.ram);
    this.addDevice('bridge', new IsaBridge());
  }
}

/** A machine with 64 KiB of RAM and the gadget `g`, and a monitor whose files are in a map. */
export function bench(host?: MonitorHost) {
  const machine = new Board({ ramSize: 0x10000 });
  machine.types.register(Board, Gadget, RamBackend);
  machine.realize();
  const gadget = machine.plug(new Gadget(), { id: 'g' });
  const files = new Map<string, Uint8Array>();
  const monitor = new Monitor(
    machine,
    host ?? {
      version: 'bench 1.0',
      quit() {},
      readFile(path) {
        if (!files.has(path)) throw new Error(`No file ${path}`);
        return files.get(path)!;
      },
      writeFile(path, bytes) {
        if (path.startsWith('/full')) throw new Error('The disk is full');
        files.set(path, bytes);
      },
    },
  );
  return { machine, monitor, gadget, files };
}

/** Collects what a session sends. `say` feeds it, and gives all that has come since the last call. */
function client<S extends QmpSession | QtestSession | TextSession>(
  open: (send: (text: string) => void) => S,
) {
  const sent: string[] = [];
  const session = open((text) => void sent.push(text));
  const opening = sent.splice(0).join('');
  const say = (input: string | Uint8Array = ''): string => {
    session.feed(input);
    return sent.splice(0).join('');
  };
  return { session, opening, say, sent };
}

export const messagesIn = (text: string): JsonObject[] =>
  text
    .split('\r\n')
    .filter(Boolean)
    .map((line) => parseJson(line) as JsonObject);

export function qmpClient(monitor: Monitor, { negotiate = true } = {}) {
  const base = client((send) => new QmpSession(monitor, send));
  if (negotiate) base.say('{"execute":"qmp_capabilities"}');
  return { ...base, ask: (input?: string | Uint8Array) => messagesIn(base.say(input)) };
}

export function qtestClient(machine: Machine) {
  const base = client((send) => new QtestSession(machine, send));
  return { ...base, ask: (line: string) => base.say(`${line}\n`).slice(0, -1) };
}

export function textClient(monitor: Monitor, sendPrompt = false) {
  const base = client((send) => new TextSession(monitor, send, { sendPrompt }));
  return { ...base, ask: (line: string) => base.say(`${line}\n`) };
}
