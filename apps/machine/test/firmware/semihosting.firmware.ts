import { mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { run, scratch, words } from '../support/process.js';
import { compile } from './compile.js';

const CONSOLE = 'tty=1 char=120 unread=0 next=121 features=3 time=86400 clock=0 elapsed=1 system=-1 wild=5';
const KEPT_IN = 'up=-1 link=-1 through=-1 ';

/** Runs the guest in a folder that has links to what is outside it. */
async function semihost(args: string[]) {
  const path = scratch();
  mkdirSync(path('shared'));
  writeFileSync(path('outside'), 'safe');
  symlinkSync('../outside', path('shared/link'));
  symlinkSync('..', path('shared/parent'));
  const elf = compile('semihosted.c', path('guest.elf'));
  const outcome = await run(
    [...words`-M virt -rtc base=1970-01-02 -bios ${elf}`, ...args],
    'xy',
    path('shared'),
  );
  expect(readFileSync(path('outside'), 'utf8')).toBe('safe');
  return { ...outcome, path, files: readdirSync(path('shared')).sort() };
}

test('a guest gets the console, the time and an exit status, but no command and no file', async () => {
  expect(await semihost(['-semihosting'])).toMatchObject({
    status: 42,
    stderr: 'console\n',
    stdout: ` ${CONSOLE} open=13 unwritten=5 length=-1 short=10 rename=-1 ${KEPT_IN}`,
    files: ['link', 'parent'],
  });
});

test('it may be given a character device, arguments, and the files of one folder', async () => {
  const config = 'enable=on,target=native,chardev=io,arg=one,arg=t,,wo,files=.';
  const { path, ...outcome } = await semihost(words`-chardev stdio,id=io -semihosting-config ${config}`);
  expect(outcome).toMatchObject({
    status: 42,
    stderr: '',
    stdout: `console\none t,wo ${CONSOLE} open=0 unwritten=0 length=5 short=6 rename=0 ${KEPT_IN}`,
    files: ['kept', 'link', 'parent'],
  });
  expect(readFileSync(path('shared/kept'), 'utf8')).toBe('hello');
});
