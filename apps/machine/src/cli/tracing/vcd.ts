import { readSync, statSync } from 'node:fs';
import { partsOf, trace, type Device, type Line, type Machine } from '@qom/devices';
import { onHost } from '../errors.js';
import { onExit, onFinish, warn } from '../host/exit.js';
import { withFile } from '../host/files.js';
import type { OutputFile } from '../host/output-file.js';
import { writeFully } from '../host/write.js';

const FIRST_CODE = '%'.charCodeAt(0);
const CODES = '~'.charCodeAt(0) - FIRST_CODE + 1;
const MOVE_CHUNK = 2 ** 20;

/** The short code of the nth wire. It has no `$` or `#`, which begin keywords and times. */
function codeAt(n: number): string {
  return (
    String.fromCharCode(FIRST_CODE + (n % CODES)) + (n >= CODES ? codeAt(Math.floor(n / CODES) - 1) : '')
  );
}

/** A name with nothing that a viewer would take for an index, a scope or a keyword. */
const identifier = (name: string): string => name.replace(/\[(\d+)]/g, '_$1').replace(/[^\w-]/g, '_');

/** A level of the object tree, with the codes of its wires by label. */
class Scope {
  readonly scopes = new Map<string, Scope>();
  readonly wires = new Map<string, string>();

  at(path: string): Scope {
    return path
      .split('/')
      .slice(1)
      .reduce((scope: Scope, name) => {
        if (!scope.scopes.has(name)) scope.scopes.set(name, new Scope());
        return scope.scopes.get(name)!;
      }, this);
  }

  declarations(): string {
    const used = new Set<string>();
    const unique = (name: string): string => (used.has(name) ? unique(`${name}_`) : (used.add(name), name));
    const wires = [...this.wires].map(
      ([label, code]) => `$var wire 1 ${code} ${unique(identifier(label))} $end\n`,
    );
    const scopes = [...this.scopes].map(
      ([name, scope]) =>
        `$scope module ${unique(identifier(name))} $end\n${scope.declarations()}$upscope $end\n`,
    );
    return [...wires, ...scopes].join('');
  }
}

/** Moves the end of a file, from `start` on, further along by `distance`. */
function makeRoom(fd: number, start: number, size: number, distance: number): void {
  const chunk = Buffer.allocUnsafe(MOVE_CHUNK);
  for (let end = size; end > start; end -= MOVE_CHUNK) {
    const from = Math.max(start, end - MOVE_CHUNK);
    writeFully(fd, chunk.subarray(0, readSync(fd, chunk, 0, end - from, from)), from + distance);
  }
}

/** A Value Change Dump of every line in a machine. The file is complete whenever the machine is idle. */
class Waveform {
  readonly #root = new Scope();
  readonly #codes = new Map<Line, string>();
  #wireCount = 0;
  /** The bytes that the header takes up, padding included. */
  #headerRoom: number;
  /** The last time written, and what is added to the clock so that this never goes back. */
  #time = -1;
  #offset = 0;

  constructor(
    private readonly machine: Machine,
    private readonly file: OutputFile,
  ) {
    const lines = [machine, ...machine.devices].flatMap((device) => this.#declare(device));
    const header = this.#header(0);
    this.#headerRoom = header.length;
    file.write(header);
    this.stamp();
    file.write(
      `$dumpvars\n${lines.map((line) => `${Number(line.level)}${this.#codes.get(line)}\n`).join('')}$end\n`,
    );
  }

  /** Writes the present time, if it is new. */
  stamp(): void {
    const { now } = this.machine.clock;
    if (now + this.#offset < this.#time) {
      this.#offset = this.#time - now;
      this.file.write(`$comment A snapshot has set the clock back to ${now} ns. $end\n`);
    }
    if (now + this.#offset > this.#time) this.file.write(`#${(this.#time = now + this.#offset)}\n`);
  }

  change(line: Line, value: number | 'x'): void {
    const code = this.#codes.get(line);
    if (code === undefined) return;
    this.stamp();
    this.file.write(`${value}${code}\n`);
  }

  plug(device: Device): void {
    if (!this.file.isRegular) return warn(`The waveform leaves out ${device.path}, as it is not in a file.`);
    const known = this.#wireCount;
    const lines = this.#declare(device);
    if (this.#wireCount > known) this.#rewriteHeader();
    for (const line of lines) this.change(line, Number(line.level));
  }

  unplug(device: Device): void {
    for (const line of linesOf(device)) {
      this.change(line, 'x');
      this.#codes.delete(line);
    }
  }

  #declare(device: Device): Line[] {
    const lines = linesOf(device);
    for (const line of lines) {
      const { wires } = this.#root.at(device.path);
      if (!wires.has(line.label)) wires.set(line.label, codeAt(this.#wireCount++));
      this.#codes.set(line, wires.get(line.label)!);
    }
    return lines;
  }

  #header(room: number): string {
    const end = '$enddefinitions $end\n';
    const start = `$version qom-machine $end\n$timescale 1ns $end\n${this.#root.declarations()}`;
    return start.padEnd(room - end.length, '\n') + end;
  }

  /** The format declares every wire first. The room doubles, so the changes are seldom moved. */
  #rewriteHeader(): void {
    const path = this.file.path!;
    const { length } = this.#header(0);
    const room = length > this.#headerRoom ? 2 * length : this.#headerRoom;
    this.file.flush();
    onHost(`write '${path}'`, () =>
      withFile(path, 'r+', (fd) => {
        if (room > this.#headerRoom)
          makeRoom(fd, this.#headerRoom, statSync(path).size, room - this.#headerRoom);
        writeFully(fd, Buffer.from(this.#header(room)), 0);
      }),
    );
    this.#headerRoom = room;
  }
}

function linesOf(device: Device): Line[] {
  const { inputs, outputs } = partsOf(device);
  return [...inputs, ...outputs];
}

/** Writes the level of every line to `file`, from now until the process ends. */
export function recordWaveform(machine: Machine, file: OutputFile): void {
  const waveform = new Waveform(machine, file);
  machine.on('realize', (device) => waveform.plug(device));
  machine.on('unrealize', (device) => waveform.unplug(device));
  machine.on('load', () => waveform.stamp());
  // Loading a snapshot begins with a reset, which is the last chance to note the time that it leaves.
  trace(
    machine,
    (event) => (event.type === 'line' ? waveform.change(event.line, Number(event.level)) : waveform.stamp()),
    {
      types: ['line', 'reset'],
    },
  );
  onFinish(() => waveform.stamp());
  onExit(() => waveform.stamp());
}
