import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import {
  closeSync,
  existsSync,
  mkdirSync,
  openSync,
  readFileSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { connect, createServer, type Socket } from 'node:net';
import { describe, expect, onTestFinished, test } from 'vitest';
import { CLI, drive, lineReader, Qmp, run, Run, scratch, words } from './support/process.js';

const asker = (socket: Socket) => {
  const next = lineReader(socket);
  return (command: string) => (socket.write(`${command}\n`), next());
};

describe("QEMU's launchers", () => {
  test('the Python one drives it over inherited sockets', async () => {
    const uuid = '12345678-9ABC-def0-1234-56789abcdef0';
    const args = words`-display none -vga none -chardev socket,id=mon,fd=3 -mon chardev=mon,mode=control
      -machine virt,usb=off -chardev socket,id=console,fd=4 -serial chardev:console
      -chardev socket,id=qtest,fd=5 -qtest chardev:qtest -accel qtest -name guest=vm,debug-threads=on -uuid ${uuid}`;
    const machine = new Run(args, undefined, 3);
    const [monitor, console, qtest] = machine.child.stdio.slice(3) as Socket[];
    const qmp = await new Qmp(monitor, monitor).negotiate();
    expect(await qmp.execute('query-name')).toEqual({ name: 'vm' });
    expect(await qmp.execute('query-uuid')).toEqual({ UUID: uuid.toLowerCase() });
    expect(await qmp.execute('query-target')).toEqual({ arch: 'riscv64' });
    expect(await qmp.execute('query-cpus-fast')).toEqual([
      {
        'cpu-index': 0,
        'qom-path': '/machine/hart',
        'thread-id': machine.child.pid,
        props: { 'core-id': 0 },
        target: 'riscv64',
      },
    ]);
    expect(await qmp.execute('query-machines')).toContainEqual(
      expect.objectContaining({ name: 'virt', 'cpu-max': 8 }),
    );
    const printed = once(console, 'data');
    expect(await asker(qtest)('writeb 0x10000000 65')).toBe('OK');
    expect(String(await printed)).toBe('A');
    await qmp.execute('quit');
    expect(await machine.ended).toMatchObject({ status: 0, stderr: '' });
  });

  test('the C test library gets status 0 from SIGTERM, and the pid file goes', async () => {
    const path = scratch();
    const accepted = ['qtest', 'qmp'].map(async (name) => {
      const server = createServer().listen(path(name));
      onTestFinished(() => void server.close());
      return ((await once(server, 'connection')) as [Socket])[0];
    });
    const args = words`-qtest unix:qtest -qtest-log /dev/fd/2 -chardev socket,path=qmp,id=char0
      -object monitor-qmp,id=qmp0,chardev=char0 -display none -audio none -run-with exit-with-parent=on
      -pidfile pid -machine none -accel qtest`;
    const machine = new Run(args, path());
    const [qtest, qmp] = await Promise.all(accepted);
    expect(await asker(qtest)('endianness')).toBe('OK little');
    await new Qmp(qmp, qmp).negotiate();
    expect(readFileSync(path('pid'), 'utf8')).toBe(`${machine.child.pid}\n`);
    machine.child.kill('SIGTERM');
    expect(await machine.ended).toMatchObject({ status: 0, stderr: expect.stringMatching(/] OK little\n$/) });
    expect(existsSync(path('pid'))).toBe(false);
  });

  test('a socket that already listens is served, and the machine ends with its parent', async () => {
    const path = scratch()('qmp');
    const args = [
      CLI,
      ...words`-M none -chardev socket,id=m,fd=3,server=on,wait=off -mon m,mode=control -run-with exit-with-parent=on`,
    ];
    const parent = `const server = require('net').createServer().listen(${JSON.stringify(path)}, () => {
      require('child_process').spawn(process.execPath, ${JSON.stringify(args)}, { stdio: [0, 1, 2, server._handle.fd] });
      console.log();
      require('fs').readSync(0, Buffer.alloc(1));
      process.kill(process.pid, 'SIGKILL');
    })`;
    const child = spawn(process.execPath, ['-e', parent]);
    onTestFinished(() => void child.kill('SIGKILL'));
    await once(child.stdout, 'data');
    const socket = connect({ path });
    const qmp = await new Qmp(socket, socket).negotiate();
    child.stdin.end('\n');
    expect(await qmp.event('SHUTDOWN')).toMatchObject({ data: { reason: 'host-signal' } });
    socket.destroy();
  });

  test('a pid file never replaces other text, and -msg stamps the refusal', async () => {
    const path = scratch();
    writeFileSync(path('notes'), 'precious');
    const { status, stderr } = await run(
      words`-pidfile notes -name vm -msg timestamp=on,guest-name=on`,
      '',
      path(),
    );
    expect([status, readFileSync(path('notes'), 'utf8')]).toEqual([1, 'precious']);
    expect(stderr).toMatch(/^\d{4}-\S+Z vm qom-machine: -pidfile notes: .*other than a pid/);
  });

  test("build scripts find -gdb in the help, and QEMU's version under QEMU's name", async () => {
    const link = scratch()('qemu-system-riscv64');
    symlinkSync(CLI, link);
    const says = (flag: string) => spawnSync(process.execPath, [link, flag], { encoding: 'utf8' }).stdout;
    expect(says('--version')).toMatch(/^QEMU emulator version 7\.2\.0 \(qom-machine /);
    expect(says('-help')).toMatch(/^-gdb/m);
  });

  test('-L finds firmware, which pmemsave gives back', async () => {
    const path = scratch();
    mkdirSync(path('roms'));
    writeFileSync(path('roms/fw.bin'), Uint8Array.of(0x6f, 0, 0, 0));
    const { qmp } = await drive(words`-M virt -L ${path()} -L ${path('roms')} -bios fw.bin`);
    await qmp.execute('pmemsave', { val: 0x8000_0000, size: 5, filename: path('dump') });
    expect([...readFileSync(path('dump'))]).toEqual([0x6f, 0, 0, 0, 0]);
  });
});

test('a serial port and a wire that were added are restored as the manual says, and a slip gets advice', async () => {
  const path = scratch()('saved');
  const first = await drive([]);
  await first.qmp.execute('device_add', { driver: 'isa-serial', id: 'com2', index: 1 });
  await first.qmp.execute('wire-add', { from: 'com2/serial/irq', to: 'pic-master/ir[6]' });
  await first.qtest('outb 0x2ff 0x5a');
  await first.qmp.execute('savevm', { filename: path });
  const device = words`-device isa-serial,id=com2,index=1 -wire from=com2/serial/irq,to=pic-master/ir[6]`;
  expect((await run([...device, '-incoming', `file:${path}`])).stderr).toMatch(/Give -serial null/);
  const { qmp, qtest } = await drive([...device, ...words`-serial null -incoming defer`]);
  await qmp.execute('cont');
  expect(await qmp.execute('query-status')).toMatchObject({ status: 'inmigrate' });
  await qmp.execute('migrate-incoming', { uri: `file:${path}` });
  expect(await qmp.execute('query-status')).toMatchObject({ status: 'running' });
  expect(await qtest('inb 0x2ff')).toBe('OK 0x005a');
});

test.each([
  ['-dump-graph /dev/stdout', /^before\nflowchart .*after\n$/s],
  ['-serial file:/dev/fd/1 -qtest stdio', /^before\nAOK\nafter\n$/],
])('%s writes where standard output stands', (line, whole) => {
  const path = scratch()('notes');
  const fd = openSync(path, 'w');
  writeFileSync(fd, 'before\n');
  spawnSync(process.execPath, [CLI, ...line.split(' ')], {
    input: 'outb 0x3f8 65\n',
    stdio: ['pipe', fd, 'pipe'],
  });
  writeFileSync(fd, 'after\n');
  closeSync(fd);
  expect(readFileSync(path, 'utf8')).toMatch(whole);
});

describe('while a step of days is under way, QMP is answered and SIGTERM obeyed', () => {
  const STEP = 'outb 0x43 0x34\noutb 0x40 2\noutb 0x40 0\nclock_step 500000000000000\n';
  test.each([
    ['its client does not read', [], 'irq_intercept_out /machine/pit\n', 'stdout'],
    ['nobody reads the trace', ['-trace', 'line'], '', 'stderr'],
  ] as const)('when %s', async (_, args, start, stalled) => {
    const { machine, qmp } = await drive([...args]);
    machine.child.stdin.write(start + STEP);
    await machine.until(() => machine[stalled].length > 1000);
    machine.child[stalled].pause();
    for (let i = 0; i < 20; i++) await qmp.execute('query-status');
    machine.child.kill('SIGTERM');
    expect(await once(machine.child, 'exit')).toEqual([0, null]);
  });
});

test('a qtest script in UTF-16 gets one answer to a line', async () => {
  const script = Buffer.from('\ufeffinb 0x3fd\r\nendianness\r\n', 'utf16le');
  expect(await run(words`-qtest stdio`, script)).toMatchObject({
    status: 0,
    stdout: 'OK 0x0060\nOK little\n',
  });
});

test("a config file's wire is drawn as an arrow, and a wrong one gives its line", async () => {
  const path = scratch();
  const graph = (to: string) => {
    writeFileSync(path('cfg'), `[wire]\n  from = "rtc/irq"\n  to = "${to}"\n`);
    return run(words`-readconfig cfg -dump-graph -`, '', path());
  };
  const { stdout } = await graph('pic-master/ir[5]');
  expect([stdout.includes('"irq to ir[5]"'), stdout.includes('wire')]).toEqual([true, false]);
  expect((await graph('pic-master/ir[8]')).stderr).toMatch(/^qom-machine: cfg:3: .*ir\[0] to ir\[7]/);
});
