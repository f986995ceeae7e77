import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { createServer, type Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { MissingPeer, race, type Case, type Result } from '../measure.js';
import { qemu, QOM_MACHINE, Running } from '../peers/process.js';

const [RAM_BASE, RAM_SIZE, PIECE] = [0x8000_0000, 2 ** 30, 2 ** 24];
const BOARD = '-M virt -m 1G -bios none -nodefaults -display none -S -qtest stdio -qtest-log none'.split(' ');

type Direction = 'save' | 'load';
type Execute = (command: string, parameters?: object) => Promise<{ status?: string }>;

/** What one transfer cost: milliseconds, and the process's peak memory as a multiple of the RAM. */
interface Cost {
  readonly time: number;
  readonly peak: () => number;
}

async function negotiate(socket: Socket): Promise<Execute> {
  const lines = createInterface({ input: socket.on('error', () => {}) })[Symbol.asyncIterator]();
  const execute: Execute = async (command, parameters) => {
    socket.write(`${JSON.stringify({ execute: command, arguments: parameters })}\n`);
    for (;;) {
      const reply = JSON.parse((await lines.next()).value);
      if (reply.error) throw new Error(reply.error.desc);
      if (reply.return) return reply.return;
    }
  };
  await execute('qmp_capabilities');
  return execute;
}

function peakOf(pid: number): Cost['peak'] {
  const status = process.platform === 'linux' ? readFileSync(`/proc/${pid}/status`, 'utf8') : '';
  return () => {
    const kilobytes = /VmHWM:\s*(\d+)/.exec(status)?.[1];
    if (kilobytes === undefined) throw new MissingPeer("it needs Linux's count of peak memory");
    return (1024 * Number(kilobytes)) / RAM_SIZE;
  };
}

/** Fills a new machine and saves it, or loads that file into a new machine. */
async function transfer(command: string[], direction: Direction, folder: string): Promise<Cost> {
  const isOurs = command === QOM_MACHINE;
  const [file, path] = [join(folder, isOurs ? 'ours' : 'theirs'), join(folder, 'qmp')];
  const server = createServer().listen(path);
  const incoming = direction === 'load' ? ['-incoming', 'defer'] : [];
  const machine = new Running([...command, ...BOARD, '-qmp', `unix:${path}`, ...incoming]);
  try {
    const execute = await negotiate((await once(server, 'connection'))[0]);
    if (direction === 'save') {
      rmSync(file, { force: true });
      for (let at = 0; at < RAM_SIZE; at += PIECE)
        await machine.until('OK', `memset ${RAM_BASE + at} ${PIECE} 0x5a\n`);
    }
    // QEMU 7.2 has no `file:`, and holds a migration to 128 MiB a second unless it is told otherwise.
    if (!isOurs) await execute('migrate-set-parameters', { 'max-bandwidth': 2 ** 40 });
    const uri = isOurs ? `file:${file}` : `exec:cat ${direction === 'save' ? '>' : '<'} '${file}'`;
    const start = performance.now();
    await execute(direction === 'save' ? 'migrate' : 'migrate-incoming', { uri });
    for (let status; (status = (await execute('query-migrate')).status) !== 'completed'; await sleep(10))
      if (status === 'failed') throw new Error(`The ${direction} failed.`);
    const cost = { time: performance.now() - start, peak: peakOf(machine.pid) };
    await machine.until('5a5a5a5a', `readl ${RAM_BASE + RAM_SIZE - 4}\n`);
    return cost;
  } finally {
    await machine.end();
    server.close();
  }
}

/** Calls `measure` with a function that makes one transfer with any of these commands. */
async function withFiles(
  direction: Direction,
  commands: string[][],
  measure: (cost: (command: string[]) => Promise<Cost>) => Promise<Result>,
): Promise<Result> {
  const folder = mkdtempSync(join(tmpdir(), 'qom-bench-'));
  try {
    if (direction === 'load') for (const command of commands) await transfer(command, 'save', folder);
    return await measure((command) => transfer(command, direction, folder));
  } finally {
    rmSync(folder, { recursive: true });
  }
}

const time = (name: string, direction: Direction): Case => ({
  name,
  peer: 'QEMU',
  unit: 'ms',
  target: 1.5,
  run() {
    const theirs = qemu('riscv64');
    return withFiles(direction, [QOM_MACHINE, theirs], (cost) =>
      race(
        async () => (await cost(QOM_MACHINE)).time,
        async () => (await cost(theirs)).time,
        3,
        0,
      ),
    );
  },
});

const memory = (name: string, direction: Direction, target: number): Case => ({
  name,
  unit: '× RAM',
  target,
  run: () =>
    withFiles(direction, [QOM_MACHINE], async (cost) => ({ ours: (await cost(QOM_MACHINE)).peak() })),
});

/** Snapshots of a large machine, through the command. */
export const snapshotCases: Case[] = [
  time('Save a snapshot of 1 GiB of touched RAM', 'save'),
  time('Load that snapshot into a fresh machine', 'load'),
  memory("The process's peak memory, saving that snapshot", 'save', 1.2),
  memory("The process's peak memory, loading that snapshot", 'load', 1.3),
];
