import { spawn, type ChildProcessWithoutNullStreams } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, statSync } from 'node:fs';
import { connect, type NetConnectOpts, type Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import type { Readable, Writable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';

export const CLI = fileURLToPath(new URL('../../dist/cli.js', import.meta.url));

/** How a process ended. */
export interface Outcome {
  status: number | null;
  signal: string | null;
  stdout: string;
  stderr: string;
}

/** Makes a folder that lasts for one test, and returns a function that gives paths in it. */
export function scratch(): (name?: string) => string {
  const folder = mkdtempSync(join(tmpdir(), 'qom-'));
  onTestFinished(() => {
    rmSync(folder, { recursive: true, force: true });
    // After a stat of a socket or a pipe, Node 20 stops following links, and would import a second copy of a package.
    statSync(tmpdir());
  });
  return (name = '') => join(folder, name);
}

/** Splits a command line at its spaces. A value that is put in with `${}` is never split. */
export function words(parts: TemplateStringsArray, ...values: (string | number)[]): string[] {
  const marked = parts.reduce((text, part, i) => `${text}\0${i - 1}\0${part}`);
  const fill = (word: string): string => word.replace(/\0(\d+)\0/g, (_, i) => String(values[i]));
  return marked.split(/\s+/).filter(Boolean).map(fill);
}

/** A running `qom-machine`, which is killed at the end of the test. */
export class Run {
  readonly child: ChildProcessWithoutNullStreams;
  readonly ended: Promise<Outcome>;
  stdout = '';
  stderr = '';

  /** `sockets` is how many it inherits from descriptor 3 on. Their other ends are in `child.stdio`. */
  constructor(args: string[], cwd?: string, sockets = 0) {
    const stdio = Array<'pipe'>(3 + sockets).fill('pipe');
    this.child = spawn(process.execPath, [CLI, ...args], { cwd, env: {}, stdio });
    this.child.stdin.on('error', () => {});
    this.child.stdout.on('data', (bytes: Buffer) => (this.stdout += bytes.toString('latin1')));
    this.child.stderr.on('data', (bytes) => (this.stderr += bytes));
    this.ended = once(this.child, 'close').then(([status, signal]) => ({
      status,
      signal,
      stdout: this.stdout,
      stderr: this.stderr,
    }));
    onTestFinished(() => void this.child.kill('SIGKILL'));
  }

  /** Waits until `check` gives something, for as long as the process lives. */
  async until<T>(check: () => T | Promise<T>): Promise<NonNullable<T>> {
    for (let isOver = false; ; await sleep(5)) {
      const result = await check();
      if (result) return result;
      if (isOver) throw new Error(`The machine ended: ${(await this.ended).stderr}`);
      isOver = this.child.exitCode !== null || this.child.signalCode !== null;
    }
  }

  /** Connects to one of its sockets, as soon as that is there. */
  dial(address: string | NetConnectOpts): Promise<Socket> {
    return this.until(async () => {
      const socket = connect(typeof address === 'string' ? { path: address } : address);
      onTestFinished(() => void socket.destroy());
      return once(socket, 'connect').then(
        () => socket.on('error', () => {}),
        () => undefined,
      );
    });
  }

  /** A client of QMP on one of its sockets, after negotiation. */
  async qmp(address: string | NetConnectOpts): Promise<Qmp> {
    const socket = await this.dial(address);
    return new Qmp(socket, socket).negotiate();
  }

  /** A client of qtest on its standard streams. */
  qtest(): (command: string) => Promise<string> {
    const next = lineReader(this.child.stdout);
    return (command) => (this.child.stdin.write(`${command}\n`), next());
  }
}

/** Runs `qom-machine` to its end, with this input. */
export function run(args: string[], input: string | Uint8Array = '', cwd?: string): Promise<Outcome> {
  const { child, ended } = new Run(args, cwd);
  child.stdin.end(input);
  return ended;
}

export function lineReader(input: Readable): () => Promise<string> {
  const lines = createInterface({ input })[Symbol.asyncIterator]();
  return async () => {
    const { value, done } = await lines.next();
    if (done) throw new Error('The machine closed the connection.');
    return value;
  };
}

// eslint-disable-next-line @typescript-eslint/no-explicit-any -- Tests look into replies of every shape.
export type Message = any;

/** A small QMP client. */
export class Qmp {
  readonly #next: () => Promise<string>;
  readonly #events: Message[] = [];

  constructor(
    input: Readable,
    readonly output: Writable,
  ) {
    this.#next = lineReader(input);
  }

  async negotiate(): Promise<this> {
    if (!JSON.parse(await this.#next()).QMP) throw new Error('There was no greeting.');
    await this.execute('qmp_capabilities');
    return this;
  }

  /** Sends text, and returns the next message that is not an event. */
  async send(text: string): Promise<Message> {
    this.output.write(`${text}\n`);
    for (;;) {
      const message = JSON.parse(await this.#next());
      if (!message.event) return message;
      this.#events.push(message);
    }
  }

  /** Returns a command's result, or throws its error. */
  async execute(execute: string, parameters?: object): Promise<Message> {
    const reply = await this.send(JSON.stringify({ execute, arguments: parameters }));
    if (reply.error) throw new Error(reply.error.desc);
    return reply.return;
  }

  /** Takes the first event that has this name or passes this test, and waits for it if need be. */
  async event(wanted: string | ((event: Message) => boolean)): Promise<Message> {
    const isWanted = typeof wanted === 'string' ? ({ event }: Message) => event === wanted : wanted;
    while (!this.#events.some(isWanted)) this.#events.push(JSON.parse(await this.#next()));
    return this.#events.splice(this.#events.findIndex(isWanted), 1)[0];
  }
}

/** A paused machine with qtest on its standard streams and QMP on a socket. */
export async function drive(args: string[]) {
  const path = scratch()('qmp');
  const machine = new Run([...args, ...words`-S -qtest stdio -qmp unix:${path},server=on,wait=off`]);
  return { machine, qtest: machine.qtest(), qmp: await machine.qmp(path) };
}
