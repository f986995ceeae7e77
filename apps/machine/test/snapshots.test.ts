import { spawnSync } from 'node:child_process';
import {
  chmodSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { expect, test } from 'vitest';
import { CLI, drive, run, scratch, words } from './support/process.js';

const monitor = (args: string[], script: string, cwd: string) =>
  run([...args, '-S', '-monitor', 'stdio'], `${script}\nquit\n`, cwd);

test('a bad snapshot is refused with the cause, at the start or into a machine that carries on', async () => {
  const path = scratch();
  const { qmp, qtest } = await drive([]);
  const human = (line: string) => qmp.execute('human-monitor-command', { 'command-line': line });
  await qtest('outb 0x3ff 0x11');
  await human(`savevm ${path('good')}`);
  await qtest('outb 0x3ff 0x22');
  const good = readFileSync(path('good'));
  writeFileSync(path('truncated'), good.subarray(0, -10));
  writeFileSync(path('corrupt'), Buffer.from(good).fill(0, 200, 210));
  writeFileSync(path('foreign'), 'Some other kind of file, and long enough to have a header.');
  await monitor(words`-M none`, 'savevm other-board', path());

  const causes = {
    truncated: /truncated/,
    corrupt: /corrupt/,
    foreign: /not a snapshot/,
    'other-board': /none-machine/,
    missing: /no such file/,
  };
  for (const [name, cause] of Object.entries(causes)) {
    expect(await human(`loadvm ${path(name)}`)).toMatch(cause);
    const { status, stderr } = await run(words`-incoming file:${path(name)}`);
    expect([status, stderr, stderr.split('\n').length]).toEqual([1, expect.stringMatching(cause), 2]);
  }
  expect(await qtest('inb 0x3ff')).toBe('OK 0x0022');
  expect(await human(`loadvm ${path('good')}`)).toBe('');
  expect(await qtest('inb 0x3ff')).toBe('OK 0x0011');
});

test.skipIf(process.platform === 'win32')('a save that fails half-way leaves the previous file whole', () => {
  const path = scratch();
  writeFileSync(path('saved'), 'previous');
  const limited = ['-c', 'ulimit -f 1; exec "$@"', 'sh', process.execPath, CLI, ...words`-S -monitor stdio`];
  const { stdout, status } = spawnSync('sh', limited, {
    cwd: path(),
    input: 'savevm saved\nquit\n',
    encoding: 'utf8',
  });
  expect([status, stdout]).toEqual([0, expect.stringContaining("Cannot write 'saved': file too large")]);
  expect([readdirSync(path()), readFileSync(path('saved'), 'utf8')]).toEqual([['saved'], 'previous']);
});

test('a save follows a link and keeps the permissions', async () => {
  const path = scratch();
  writeFileSync(path('saved'), '');
  chmodSync(path('saved'), 0o600);
  symlinkSync('saved', path('link'));
  await monitor([], 'savevm link', path());
  const { mode, size } = statSync(path('saved'));
  expect([lstatSync(path('link')).isSymbolicLink(), mode & 0o777, size > 0]).toEqual([true, 0o600, true]);
});

test('a save makes the file that a chain of links ends in, and refuses a read-only file', async () => {
  const path = scratch();
  mkdirSync(path('deep/folder'), { recursive: true });
  symlinkSync('deep/folder', path('folder'));
  symlinkSync('folder/inner', path('link'));
  symlinkSync('../new', path('folder/inner'));
  writeFileSync(path('golden'), 'golden', { mode: 0o444 });
  const { stdout } = await monitor([], 'savevm link\nsavevm golden\nloadvm deep/new', path());
  expect(stdout.match(/Cannot .*\./g)).toEqual(["Cannot write 'golden': it is read-only."]);
  expect([lstatSync(path('link')).isSymbolicLink(), readFileSync(path('golden'), 'utf8')]).toEqual([
    true,
    'golden',
  ]);
});

test('input that is waiting at the start reaches the loaded machine', async () => {
  const path = scratch();
  await monitor([], 'savevm saved', path());
  const { stdout } = await run(words`-nographic -incoming file:saved`, 'A\x01ci /b 0x3f8\nquit\n', path());
  expect(stdout).toMatch(/= 0x41/);
});

test('long and scattered runs of memory come back from a file as they were', async () => {
  const path = scratch();
  const [source, copy] = await Promise.all([drive([]), drive([])]);
  await source.qtest('memset 0x100000 0x123000 0x11');
  for (let page = 0; page < 600; page += 2)
    await source.qtest(`writel ${0x300ffc + 4096 * page} ${page + 1}`);
  await source.qmp.execute('migrate', { uri: `file:${path('first')}` });
  await copy.qmp.execute('migrate-incoming', { uri: `file:${path('first')}` });
  expect(await copy.qtest('readl 0x222ffe')).toBe('OK 0x0000000000001111');
  expect(await copy.qtest(`readl ${0x300ffc + 4096 * 598}`)).toBe('OK 0x0000000000000257');
  await copy.qmp.execute('migrate', { uri: `file:${path('second')}` });
  expect(readFileSync(path('second')).equals(readFileSync(path('first')))).toBe(true);
});
