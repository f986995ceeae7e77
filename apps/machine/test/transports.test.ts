import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { createServer, type AddressInfo, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { describe, expect, onTestFinished, test } from 'vitest';
import { CLI, drive, lineReader, Qmp, run, Run, scratch, words, type Message } from './support/process.js';

const serving = (path: string): string => `unix:${path},server=on,wait=off`;

/** Asks COM1 for what it has received, until there are `count` bytes. */
async function receive(qtest: (command: string) => Promise<string>, count: number): Promise<string> {
  let text = '';
  while (text.length < count) {
    const isReady = Number((await qtest('inb 0x3fd')).slice(3)) & 1;
    if (isReady) text += String.fromCharCode(Number((await qtest('inb 0x3f8')).slice(3)));
  }
  return text;
}

describe('the standard streams', () => {
  test('every pipelined request is answered before the end, however slow the reader', async () => {
    const machine = new Run(words`-qtest stdio`);
    machine.child.stdout.pause();
    machine.child.stdin.end(`${'read 0 100\n'.repeat(30_000)}frob\ninb 0x3fd`);
    await sleep(300);
    machine.child.stdout.resume();
    const { status, stdout } = await machine.ended;
    const lines = stdout.trimEnd().split('\n');
    expect([status, lines.length, ...lines.slice(-2)]).toEqual([
      0,
      30_002,
      expect.stringMatching(/^FAIL /),
      'OK 0x0060',
    ]);
  });

  test('a reader that leaves ends the run quietly', async () => {
    const machine = new Run(words`-qtest stdio`);
    machine.child.stdout.destroy();
    machine.child.stdin.write('inb 0x3fd\n');
    expect(await machine.ended).toMatchObject({ status: 0, stderr: '' });
  });

  test.skipIf(!existsSync('/dev/full'))('a full disk is reported', async () => {
    const outcome = await run(words`-qtest stdio -serial file:/dev/full`, 'outb 0x3f8 65\n');
    expect(outcome).toMatchObject({
      status: 1,
      stderr: "qom-machine: Cannot write '/dev/full': no space left on device.\n",
    });
  });

  test("all of the guest's output comes out before its exit", async () => {
    const path = scratch()('qtest');
    const machine = new Run(words`-debugcon stdio -device isa-debug-exit -qtest ${serving(path)}`);
    machine.child.stdout.pause();
    const socket = await machine.dial(path);
    socket.resume().write(`${'outb 0xe9 65\n'.repeat(400_000)}outb 0x501 1\n`);
    await sleep(300);
    machine.child.stdout.resume();
    const { status, stdout } = await machine.ended;
    expect([status, stdout.length]).toEqual([3, 400_000]);
  });

  test('Ctrl-A switches a pipe between the guest and the monitor', async () => {
    const path = scratch()('qtest');
    const machine = new Run(words`-nographic -qtest ${serving(path)}`);
    machine.child.stdin.write('a\x01\x01b\x01cinfo status\n\x01cc\x01h');
    const socket = await machine.dial(path);
    const next = lineReader(socket);
    expect(await receive((command) => (socket.write(`${command}\n`), next()), 4)).toBe('a\x01bc');
    machine.child.stdin.write('\x01x');
    const { status, stdout } = await machine.ended;
    expect([status, stdout]).toEqual([0, expect.stringMatching(/\(qom\) VM status: running.*Ctrl-A x/s)]);
  });

  test('QMP and the text monitor answer there, and quit', async () => {
    const qmp = await run(words`-qmp stdio`, '{"execute":"qmp_capabilities"}{"execute":"quit","id":7}');
    expect([qmp.status, JSON.parse(qmp.stdout.trim().split('\n').at(-1)!)]).toEqual([
      0,
      { return: {}, id: 7 },
    ]);
    const text = await run(words`-chardev stdio,id=m -mon m`, 'info qtree\nquit');
    expect([text.status, text.stdout]).toEqual([0, expect.stringContaining('isa-serial')]);
  });
});

describe('files', () => {
  test('are emptied unless they are to be added to, and a log gets a copy', async () => {
    const path = scratch();
    for (const name of ['a', 'b']) writeFileSync(path(name), 'old ');
    const args = words`-serial file:a -chardev file,id=b,path=b,append=on,logfile=c -serial chardev:b -qtest stdio -qtest-log d`;
    await run(args, 'outb 0x3f8 65\noutb 0x2f8 66\n', path());
    const read = (name: string): string => readFileSync(path(name), 'utf8');
    expect(['a', 'b', 'c'].map(read)).toEqual(['A', 'old B', 'B']);
    expect(read('d').replace(/ \+[\d.]+/g, '')).toBe(
      '[R] outb 0x3f8 65\n[S] OK\n[R] outb 0x2f8 66\n[S] OK\n',
    );
  });
});

describe('sockets', () => {
  test('a client that we did not write drives the machine', async () => {
    const path = scratch()('qmp');
    const machine = new Run(words`-S -qmp ${serving(path)}`);
    await machine.until(() => existsSync(path));
    const client: Message = new (createRequire(import.meta.url)('qemu-qmp'))();
    await promisify(client.connect.bind(client))(path);
    const execute = promisify(client.execute.bind(client));
    const events = Promise.all([once(client, 'resume'), once(client, 'device_deleted')]);
    await execute('cont');
    await execute('device_add', { driver: 'isa-serial', id: 'com2', iobase: 0x2f8, irq: 3 });
    expect(await execute('qom-get', { path: 'com2', property: 'iobase' })).toBe(0x2f8);
    await execute('device_del', { id: 'com2' });
    await events;
    await execute('quit');
    expect(await machine.ended).toMatchObject({ status: 0, stderr: '' });
  });

  test('TCP is on loopback, waits for its first client, and serves several', async () => {
    const machine = new Run(words`-qmp tcp::0,server,nodelay`);
    const [, port] = await machine.until(() =>
      /Waiting for a connection on tcp:127\.0\.0\.1:(\d+)\n/.exec(machine.stderr),
    );
    const address = { host: '127.0.0.1', port: Number(port) };
    const [first, second] = [await machine.qmp(address), await machine.qmp(address)];
    const vanishing = await machine.dial(address);
    vanishing.write('{"execute":"qu', () => vanishing.resetAndDestroy());
    await first.execute('stop');
    await second.event('STOP');
    const taken = await run(words`-qmp tcp::${port},server=on,wait=off`);
    expect(taken).toMatchObject({ status: 1, stderr: expect.stringContaining('address already in use') });
  });

  test('it connects to a client that listens', async () => {
    const path = scratch()('qmp');
    const server = createServer().listen(path);
    onTestFinished(() => void server.close());
    const machine = new Run(words`-qmp unix:${path}`);
    const [socket] = (await once(server, 'connection')) as [Socket];
    await (await new Qmp(socket, socket).negotiate()).execute('quit');
    expect(await machine.ended).toMatchObject({ status: 0 });
  });

  test('a Unix socket is private, is not taken from a live machine, and goes with a signal', async () => {
    const path = scratch()('qmp');
    const machine = new Run(words`-qmp ${serving(path)}`);
    const qmp = await machine.qmp(path);
    expect(statSync(path).mode & 0o777).toBe(0o600);
    expect(await run(words`-qmp ${serving(path)}`)).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('in use'),
    });
    await machine.qmp(path);
    machine.child.kill('SIGTERM');
    expect(await qmp.event('SHUTDOWN')).toMatchObject({ data: { reason: 'host-signal' } });
    expect([(await machine.ended).signal, existsSync(path)]).toEqual(['SIGTERM', false]);
  });

  test('a stale socket is replaced, but no other kind of file', async () => {
    const path = scratch();
    const killed = spawn(process.execPath, [CLI, '-qmp', `unix:${path('qmp')},server=on`]);
    await once(killed.stderr, 'data');
    killed.kill('SIGKILL');
    await once(killed, 'close');
    expect(statSync(path('qmp')).isSocket()).toBe(true);
    await new Run(words`-qmp ${serving(path('qmp'))}`).qmp(path('qmp'));
    writeFileSync(path('notes'), 'precious');
    expect(await run(words`-qmp ${serving(path('notes'))}`)).toMatchObject({ status: 1 });
    expect(readFileSync(path('notes'), 'utf8')).toBe('precious');
    expect((await run(words`-qmp ${serving(path('x'.repeat(120)))}`)).stderr).toMatch(/at most \d+ bytes/);
  });

  test('a client that ends its input still gets every reply', async () => {
    const path = scratch()('qmp');
    const socket = await new Run(words`-S -qmp ${serving(path)}`).dial(path);
    socket.end(`{"execute":"qmp_capabilities"}${'{"execute":"query-qom-schema"}'.repeat(40)}`);
    expect(
      Buffer.concat(await socket.toArray())
        .toString()
        .trim()
        .split('\n'),
    ).toHaveLength(42);
  });

  test('a client that sends its commands and leaves at once is obeyed', async () => {
    const path = scratch()('monitor');
    const machine = new Run(words`-S -monitor ${serving(path)} -qmp tcp::0,server=on`);
    const [port] = await machine.until(() => /\d+(?=\n)/.exec(machine.stderr));
    // The machine waits for QMP's client, so this one has gone before it is greeted.
    const hasty = await machine.dial(path);
    await once(
      hasty.end('info status\nquit\n', () => hasty.destroy()),
      'close',
    );
    await machine.dial({ host: '127.0.0.1', port: Number(port) });
    expect(await machine.ended).toMatchObject({ status: 0 });
  });

  test('a client that does not read is put on hold and then dropped, while others are served', async () => {
    const path = scratch()('qmp');
    const machine = new Run(words`-M none -S -qmp ${serving(path)}`);
    const deaf = await machine.dial(path);
    deaf.write(
      `{"execute":"qmp_capabilities"}${'{"execute":"query-qom-schema"}'.repeat(2000)}{"execute":"quit"}`,
    );
    const other = await machine.qmp(path);
    while (!machine.stderr.includes('disconnected')) {
      other.output.write('{"execute":"cont"}{"execute":"stop"}'.repeat(999));
      for (let i = 0; i < 2 * 999; i++) await other.send('');
    }
    await other.execute('quit');
    expect(await machine.ended).toMatchObject({ status: 0 });
  });

  test('a serial port talks to one client after another', async () => {
    const path = scratch()('serial');
    const { machine, qtest } = await drive(words`-serial unix:${path},server,nowait`);
    for (const letter of 'ab') {
      const client = await machine.dial(path);
      client.write(letter);
      expect(await receive(qtest, 1)).toBe(letter);
      await qtest('outb 0x3f8 65');
      expect(String(await once(client, 'data'))).toBe('A');
      client.destroy();
    }
  });

  test('chardev-add opens files and sockets before it answers, and a failure leaves nothing', async () => {
    const path = scratch();
    const { machine, qmp, qtest } = await drive([]);
    const add = (id: string, type: string, data: object) =>
      qmp.execute('chardev-add', { id, backend: { type, data } });
    const inet = (port: number) => ({
      addr: { type: 'inet', data: { host: '127.0.0.1', port: String(port) } },
    });
    await add('f', 'file', { out: path('out') });
    await add('u', 'socket', { addr: { type: 'unix', data: { path: path('socket') } } });
    await add('t', 'socket', inet(0));
    const taken = createServer().listen(0, '127.0.0.1');
    onTestFinished(() => void taken.close());
    await once(taken, 'listening');
    await expect(add('x', 'socket', inet((taken.address() as AddressInfo).port))).rejects.toThrow(
      'already in use',
    );
    await expect(add('x', 'file', { out: path('missing/out') })).rejects.toThrow('no such file');
    await expect(add('x', 'stdio', {})).rejects.toThrow('in use');
    const chardevs: Message[] = await qmp.execute('query-chardev');
    expect(chardevs.map(({ label }) => label)).not.toContain('x');
    await machine.dial({
      host: '127.0.0.1',
      port: Number(/:(\d+),server/.exec(chardevs.at(-1).filename)![1]),
    });

    await qmp.execute('device_add', { driver: 'isa-debugcon', chardev: 'f' });
    await qtest('outb 0xe9 65');
    expect([readFileSync(path('out'), 'utf8'), existsSync(path('socket'))]).toEqual(['A', true]);
    await qmp.execute('chardev-remove', { id: 'u' });
    expect(existsSync(path('socket'))).toBe(false);
    await expect(qmp.execute('chardev-remove', { id: 'qtest' })).rejects.toThrow('in use');
  });
});

describe('time', () => {
  test('stands still under qtest, even while the machine is running', async () => {
    const { qmp, qtest } = await drive([]);
    await qmp.execute('cont');
    await sleep(50);
    expect(await qtest('clock_step 7')).toBe('OK 7');
  });

  test("follows the host's otherwise", async () => {
    const machine = new Run(words`-trace line -monitor stdio`);
    await machine.until(() => /^0\.\d*[1-9]\d* line \S*pit/m.test(machine.stderr));
  });
});
