import { QomError } from '@qom/kernel';
import { type DebuggableCpu, debuggableCpus } from '../cpus.js';
import { LIMITS } from '../limits.js';
import type { Monitor } from '../monitor.js';
import { settle } from '../settle.js';
import { hex } from '../strings.js';
import { runLine } from '../text/run.js';
import { BAD_REQUEST, form, fromHex, INSPECTIONS, OK, type Packet, toHex, wide } from './inspect.js';
import { type Action, type Point, RunControl, type Stop } from './run-control.js';

/** The packets that answer one. There are none while the machine runs. */
export type Replies = string | readonly string[] | Promise<readonly string[]>;

const [SIGINT, SIGTRAP] = ['02', '05'];
/** By the digit of a `Z` packet. */
const POINT_TYPES = ['swbreak', 'hwbreak', 'watch', 'rwatch', 'awatch'] as const;
const FEATURES = 'qXfer:features:read+;QStartNoAckMode+;swbreak+;hwbreak+;vContSupported+';
/** A thread's id counts from 1. This stands for any or all. */
const EVERY_THREAD = /^(0+|-1)$/;
const THREAD = '(-1|[\\da-fA-F]{1,8})';
const ACTION = form(`([cs]|[CS][\\da-fA-F]{2})(?::${THREAD})?`);
/** The packets that are known. One of these that has no known form is an error, and any other gets an empty reply. */
const KNOWN = /^(?:[gGpPmMXHTcCsS]|[zZ][0-4]|vCont;|qRcmd|qThreadExtraInfo|qXfer:features:read)/;
/** How many hex digits of the monitor's output go in one packet. */
const OUTPUT_PIECES = /.{1,2048}/g;

const textToHex = (text: string): string => toHex(new TextEncoder().encode(text));

/** Answers GDB's packets, in its all-stop mode. Each CPU is a thread. */
export class Stub {
  static readonly #PACKETS: readonly Packet<Stub, Replies>[] = [
    [form('\\?'), (stub) => stub.#attach()],
    [form('qSupported(?::(.*))?'), (stub, offers) => stub.#negotiate(offers)],
    [form('qAttached(?::.*)?'), () => '1'],
    [form('qC'), (stub) => `QC${stub.#idOf(stub.#selected)}`],
    [form('qfThreadInfo'), (stub) => `m${stub.#cpus.map((cpu) => stub.#idOf(cpu)).join(',')}`],
    [form('qsThreadInfo'), () => 'l'],
    [form(`qThreadExtraInfo,${THREAD}`), (stub, id) => stub.#describeThread(stub.#thread(id))],
    [form(`T${THREAD}`), (stub, id) => (stub.#thread(id), OK)],
    [form(`H([gc])${THREAD}`), (stub, use, id) => stub.#select(use, id)],
    [form('([zZ])([0-4]),<N>,<N>'), (stub, ...fields) => stub.#changePoint(fields)],
    [form('vCont\\?'), () => 'vCont;c;C;s;S'],
    [form('vCont;(.*)'), (stub, actions) => stub.#resumeEach(actions.split(';'))],
    [form('c|C[\\da-fA-F]{2}'), (stub) => stub.#resume(() => 'continue')],
    [form('s|S[\\da-fA-F]{2}'), (stub) => stub.#step()],
    [form('qRcmd,<H>'), (stub, digits) => stub.#command(new TextDecoder().decode(fromHex(digits)))],
    [form('D(?:;.*)?'), (stub) => stub.#detach()],
    [form('k'), (stub) => (stub.#kill(), [])],
    [form('vKill;.*'), (stub) => (stub.#kill(), OK)],
  ];

  readonly #cpus: readonly DebuggableCpu[];
  readonly #control: RunControl;
  readonly #subscriptions: (() => void)[];
  /** The CPU whose registers and memory are meant, and the one that `s` steps if that is another. */
  #selected: DebuggableCpu;
  #toStep: DebuggableCpu | undefined;
  /** The features that the client has offered. */
  #offers: readonly string[] = [];
  /** Whether the client waits to hear of a stop. */
  #waiting = false;
  /** What is about to pause the machine, if it is the client's own point or step. */
  #stop: Stop | undefined;
  #exitStatus = 0;

  /** Pauses the machine. `announce` sends a packet that answers no request just then. */
  constructor(
    private readonly monitor: Monitor,
    private readonly announce: (data: string) => void,
  ) {
    const { machine } = monitor;
    this.#cpus = debuggableCpus(machine);
    this.#selected = this.#cpus[0];
    this.#control = new RunControl(machine, this.#cpus, (stop) => {
      this.#stop = stop;
      monitor._pausedAs = 'debug';
    });
    machine.pause();
    this.#subscriptions = [
      machine.on('pause', () => this.#report(this.#stopReply())),
      machine.on('shutdown', ({ status }) => {
        this.#exitStatus = status;
        this.#report(this.#exitReply());
      }),
    ];
  }

  /** Carries out a packet. It never throws. */
  answer(packet: string): Replies {
    try {
      return (
        dispatch(INSPECTIONS, this.#selected, packet) ??
        dispatch(Stub.#PACKETS, this, packet) ??
        (KNOWN.test(packet) ? BAD_REQUEST : '')
      );
    } catch {
      // The protocol's errors are bare numbers.
      return BAD_REQUEST;
    }
  }

  /** Acts on Ctrl-C. */
  interrupt(): void {
    const { machine } = this.monitor;
    this.#waiting ||= machine.status === 'running';
    machine.pause();
  }

  /** Takes out every point, and leaves the machine running or paused as it is. */
  release(): void {
    for (const unsubscribe of this.#subscriptions) unsubscribe();
    this.#control.clear();
  }

  #idOf(cpu: DebuggableCpu): string {
    return hex(this.#cpus.indexOf(cpu) + 1, 2);
  }

  #thread(id: string): DebuggableCpu {
    const cpu = EVERY_THREAD.test(id) ? this.#selected : this.#cpus[parseInt(id, 16) - 1];
    if (cpu) return cpu;
    throw new QomError('bad-request', `There is no thread ${id}.`);
  }

  #describeThread(cpu: DebuggableCpu): string {
    return textToHex(`CPU#${this.#cpus.indexOf(cpu)} [${cpu.halted ? 'halted ' : 'running'}]`);
  }

  #select(use: string, id: string): string {
    if (use === 'g') this.#selected = this.#thread(id);
    else this.#toStep = EVERY_THREAD.test(id) ? undefined : this.#thread(id);
    return OK;
  }

  #negotiate(offers = ''): string {
    this.#offers = offers.split(';');
    return `PacketSize=${LIMITS.gdbPacket.toString(16)};${FEATURES}`;
  }

  /** A client asks this first. On a line that outlives its clients, the last one may have left anything behind. */
  #attach(): string {
    this.#waiting = false;
    this.monitor.machine.pause();
    this.#control.clear();
    return `T${SIGTRAP}thread:${this.#idOf(this.#selected)};`;
  }

  #changePoint([verb, digit, address, length]: string[]): string {
    const type = POINT_TYPES[Number(digit)];
    // A breakpoint's length is that of the instruction which GDB would have planted.
    const point: Point = { type, address: wide(address), length: type.endsWith('break') ? 1n : wide(length) };
    if (point.length === 0n) return BAD_REQUEST;
    this.#control[verb === 'Z' ? 'add' : 'remove'](point);
    return OK;
  }

  #step(): Replies {
    const stepped = this.#toStep ?? this.#selected;
    return this.#resume((cpu) => (cpu === stepped ? 'step' : 'continue'));
  }

  /** Each CPU takes the first action that names it, or names none. A guest has no use for a signal. */
  #resumeEach(requests: string[]): Replies {
    const actions = new Map<DebuggableCpu, Action>();
    for (const request of requests) {
      const [, verb, id = '-1'] = ACTION.exec(request) ?? [];
      if (verb === undefined) return BAD_REQUEST;
      for (const cpu of id === '-1' ? this.#cpus : [this.#thread(id)])
        if (!actions.has(cpu)) actions.set(cpu, /^s/i.test(verb) ? 'step' : 'continue');
    }
    return this.#resume((cpu) => actions.get(cpu) ?? 'hold');
  }

  #resume(actionOf: (cpu: DebuggableCpu) => Action): Replies {
    if (this.monitor.machine.status === 'shutdown') return this.#exitReply();
    this.monitor.execute('cont');
    this.#control.plan(actionOf);
    this.#stop = undefined;
    this.#waiting = true;
    return [];
  }

  #report(reply: string): void {
    const waiting = this.#waiting;
    this.#waiting = false;
    this.#stop = undefined;
    this.#control.plan();
    if (waiting) this.announce(reply);
  }

  #stopReply(): string {
    const { cpu, point, address } = this.#stop ?? {};
    if (cpu && this.#waiting) this.#selected = cpu;
    const reply = `T${cpu ? SIGTRAP : SIGINT}thread:${this.#idOf(this.#selected)};`;
    if (point?.type.endsWith('watch')) return `${reply}${point.type}:${address!.toString(16)};`;
    return point && this.#offers.includes(`${point.type}+`) ? `${reply}${point.type}:;` : reply;
  }

  #exitReply(): string {
    return `W${hex(this.#exitStatus & 0xff, 2)}`;
  }

  #command(line: string): Replies {
    return settle(
      () => runLine(this.monitor, line),
      (text) => [...(textToHex(text).match(OUTPUT_PIECES) ?? []).map((piece) => `O${piece}`), OK],
    );
  }

  #detach(): string {
    this.#waiting = false;
    this.#control.clear();
    if (this.monitor.machine.status !== 'shutdown') this.monitor.execute('cont');
    return OK;
  }

  #kill(): void {
    this.#waiting = false;
    this.monitor.execute('quit');
  }
}

function dispatch<Context, Reply>(
  packets: readonly Packet<Context, Reply>[],
  context: Context,
  data: string,
): Reply | undefined {
  for (const [pattern, answer] of packets) {
    const fields = pattern.exec(data);
    if (fields) return answer(context, ...fields.slice(1));
  }
  return undefined;
}
