import { execFileSync } from 'node:child_process';
import { createReadStream, writeFileSync } from 'node:fs';
import { readFile, writeFile } from 'node:fs/promises';
import { expect, test } from 'vitest';
import { lineReader, Run, scratch, words } from '../support/process.js';

/** lui a0,0x10000; li t0,65; 1: sb t0,0(a0); j 1b */
const FLOOD = Buffer.from('3705001093021004230055006ff0dfff', 'hex');

function withPipes(...names: string[]): (name?: string) => string {
  const path = scratch();
  execFileSync(
    'mkfifo',
    names.map((name) => path(name)),
  );
  return path;
}

test.each([
  '-serial file:fifo',
  '-trace uart -D fifo',
  '-chardev file,id=c,path=/dev/null,logfile=fifo -serial chardev:c',
])('with %s and no reader, time stands still, QMP is answered and SIGTERM obeyed', async (line) => {
  const path = withPipes('fifo');
  writeFileSync(path('flood'), FLOOD);
  const machine = new Run(
    [...line.split(' '), ...words`-M virt -bios flood -qmp unix:qmp,server=on,wait=off`],
    path(),
  );
  const qmp = await machine.qmp(path('qmp'));
  const time = () => qmp.execute('human-monitor-command', { 'command-line': 'xp /1gx 0x200bff8' });
  await machine.until(async () => (await time()) === (await time()));
  machine.child.kill('SIGTERM');
  expect(await machine.ended).toMatchObject({ signal: 'SIGTERM', stderr: '' });
});

test('a reader that comes late loses nothing', async () => {
  const path = withPipes('fifo');
  const machine = new Run(words`-debugcon file:fifo -qtest stdio`, path());
  machine.child.stdin.end('outb 0xe9 65\n'.repeat(100_000));
  await machine.until(() => machine.stdout.length === 300_000);
  expect(await readFile(path('fifo'), 'latin1')).toBe('A'.repeat(100_000));
  expect(await machine.ended).toMatchObject({ status: 0 });
});

test("a pair of pipes carries a console, as for Zephyr's test runner", async () => {
  const path = withPipes('con.in', 'con.out');
  const args = words`-M virt -chardev pipe,id=con,mux=on,path=con -serial chardev:con -mon chardev=con,mode=readline`;
  const machine = new Run(args, path());
  const next = lineReader(createReadStream(path('con.out')));
  const typed = writeFile(path('con.in'), '\x01cinfo status\n');
  while (!(await next()).includes('VM status: running'));
  await typed;
  await writeFile(path('con.in'), 'quit\n');
  expect(await machine.ended).toMatchObject({ status: 0, stderr: '' });
});
