import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import type { Duplex, Readable } from 'node:stream';
import { buffer, text } from 'node:stream/consumers';
import { START_DATE } from './ours.js';
import { assemble, CONSOLE_PORT, EXIT_PORT, idleRom } from './rom.js';
import { format, type Request, type Scenario, type Step } from './script.js';

const QEMU = 'qemu-system-i386';
const TIMEOUT_MS = 120_000;
const AS_GUEST = `-icount shift=0,sleep=off -chardev stdio,id=console
  -device isa-debugcon,chardev=console,iobase=${CONSOLE_PORT} -device isa-debug-exit,iobase=${EXIT_PORT}`;
const OVER_QTEST =
  '-S -qtest stdio -qtest-log none -chardev socket,id=qmp,fd=3 -mon chardev=qmp,mode=control';

/** The arguments that describe a scenario's machine. */
export function machineArgs({ serialPorts = 0, extras }: Scenario): string[] {
  const serials = Array.from({ length: serialPorts }, () => ['-serial', 'null']).flat();
  return ['-M', 'isapc', ...serials, '-rtc', `base=${START_DATE},clock=vm`, ...(extras?.args ?? [])];
}

function lineReader(stream: Readable): () => Promise<string> {
  const lines = createInterface({ input: stream })[Symbol.asyncIterator]();
  return async () => {
    const { value, done } = await lines.next();
    if (done) throw new Error('QEMU ended early.');
    return value;
  };
}

/** Negotiates, and returns a function that sends a request and waits for it to take effect. */
async function openQmp(socket: Duplex): Promise<(request: Request) => Promise<void>> {
  const nextLine = lineReader(socket.on('error', () => {}));
  const send = async (request: Request): Promise<void> => {
    socket.write(JSON.stringify(request));
    // A reset is only scheduled when its reply is sent.
    for (let replied = false, resetting = request.execute === 'system_reset'; !replied || resetting;) {
      const message = JSON.parse(await nextLine());
      if (message.error) throw new Error(`QEMU refused ${request.execute}: ${message.error.desc}`);
      replied ||= 'return' in message;
      resetting &&= message.event !== 'RESET';
    }
  };
  await send({ execute: 'qmp_capabilities' });
  return send;
}

async function overQtest(qemu: ChildProcess, steps: readonly Step[]): Promise<number[]> {
  const nextLine = lineReader(qemu.stdout!);
  const qmp = await openQmp(qemu.stdio[3] as Duplex);
  const answers: number[] = [];
  let batch: Step[] = [];
  const flush = async (): Promise<void> => {
    qemu.stdin!.write(batch.map((step) => `${format(step)}\n`).join(''));
    for (const step of batch) {
      const [status, value] = (await nextLine()).split(' ');
      if (status !== 'OK') throw new Error(`QEMU refused ${format(step)}.`);
      if (step.kind === 'in') answers.push(Number(value));
    }
    batch = [];
  };
  for (const step of steps) {
    if (step.kind === 'wait') throw new Error('Only a timed scenario can wait.');
    if (step.kind !== 'host') batch.push(step);
    else await flush().then(() => qmp(step.request));
  }
  await flush();
  return answers;
}

async function asGuest(qemu: ChildProcess, steps: readonly Step[]): Promise<number[]> {
  const answers = [...(await buffer(qemu.stdout!))];
  if (answers.length !== steps.filter(({ kind }) => kind === 'in').length)
    throw new Error('QEMU ended early.');
  return answers;
}

async function start(args: readonly string[]): Promise<ChildProcess> {
  const qemu = spawn(QEMU, args, { stdio: ['pipe', 'pipe', 'pipe', 'pipe'] });
  qemu.stdin!.on('error', () => {});
  await once(qemu, 'spawn').catch((cause) => {
    throw new Error(`Cannot start ${QEMU} (${cause.code}). On Debian, install qemu-system-x86.`, { cause });
  });
  return qemu;
}

/** Takes the steps on a new QEMU, and returns what was read. */
export async function runOnQemu(scenario: Scenario, steps: readonly Step[]): Promise<number[]> {
  const image = scenario.timed ? assemble(steps) : idleRom();
  const folder = mkdtempSync(join(tmpdir(), 'qom-compare-'));
  try {
    const rom = join(folder, 'rom');
    writeFileSync(rom, image);
    const control = `-nodefaults -display none ${scenario.timed ? AS_GUEST : OVER_QTEST}`.split(/\s+/);
    const qemu = await start([...machineArgs(scenario), '-bios', rom, ...control]);
    const complaints = text(qemu.stderr!);
    const kill = (): boolean => qemu.kill('SIGKILL');
    const limit = setTimeout(kill, TIMEOUT_MS);
    const answers = (scenario.timed ? asGuest : overQtest)(qemu, steps).finally(() => {
      clearTimeout(limit);
      kill();
    });
    return await answers.catch(async (cause) => {
      throw new Error(`${cause.message} ${await complaints}`.trim(), { cause });
    });
  } finally {
    rmSync(folder, { recursive: true });
  }
}
