import { readdirSync, readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { drive, scratch, words, type Message } from './support/process.js';

const FOLDER = new URL('transcripts/', import.meta.url);
const COMMON = words`-nodefaults -display none -qtest-log none`;

const transcripts = readdirSync(FOLDER)
  .filter((name) => name.endsWith('.txt'))
  .map((name) => ({ name, text: readFileSync(new URL(name, FOLDER), 'utf8') }));

type Driven = Awaited<ReturnType<typeof drive>>;

/** Objects match on the keys that are named, and arrays on the items that are named, in any order. */
function holds(got: Message, wanted: Message): boolean {
  if (typeof wanted !== 'object' || wanted === null) return got === wanted;
  if (typeof got !== 'object' || got === null || Array.isArray(got) !== Array.isArray(wanted)) return false;
  if (!Array.isArray(wanted)) return Object.keys(wanted).every((key) => holds(got[key], wanted[key]));
  if (wanted.length === 0) return got.length === 0;
  return wanted.every((item) => got.some((each: Message) => holds(each, item)));
}

async function step({ qmp, qtest }: Driven, line: string): Promise<void> {
  const [request, answer] = line.split(' => ') as [string, string?];
  const [, verb, rest] = /^(\S+) ?(.*)$/.exec(request)!;
  if (verb === 'event') {
    await qmp.event((event) => holds(event, JSON.parse(rest)));
  } else if (verb === 'qmp') {
    const reply = await qmp.send(rest);
    const isRight = answer ? holds(reply, JSON.parse(answer)) : 'return' in reply;
    expect(isRight, `${line}, but got ${JSON.stringify(reply).slice(0, 500)}`).toBe(true);
  } else {
    const [command, mask = '-1'] = request.split(' & ');
    const [status, value] = (await qtest(command)).split(' ');
    expect(status, line).toBe(answer === 'FAIL' ? 'FAIL' : 'OK');
    if (answer?.startsWith('0x')) expect(BigInt(value) & BigInt(mask), line).toBe(BigInt(answer));
  }
}

async function play(text: string, moveEvery = Infinity): Promise<void> {
  const lines = text.split('\n');
  const args = [
    ...lines
      .find((line) => line.startsWith('args '))!
      .split(' ')
      .slice(1),
    ...COMMON,
  ];
  const uri = `file:${scratch()('saved')}`;
  let driven = await drive(args);
  for (const [index, line] of lines.entries()) {
    if (/^(#|args |$)/.test(line)) continue;
    if ((index + 1) % moveEvery === 0 && !line.startsWith('event')) {
      await driven.qmp.execute('migrate', { uri });
      expect(await driven.qmp.execute('query-migrate')).toMatchObject({ status: 'completed' });
      await driven.qmp.execute('quit');
      driven = await drive([...args, '-incoming', uri]);
    }
    await step(driven, line);
  }
  driven.machine.child.stdin.end();
  expect(await driven.machine.ended).toMatchObject({ status: 0, stderr: '' });
}

describe("the machine gives QEMU's recorded answers", () => {
  test.each(transcripts)('$name', ({ text }) => play(text));
});

describe('it gives them too when it moves to a new process every seven lines', () => {
  const movable = transcripts.filter(({ text }) => !/ringbuf-read|object-add/.test(text));
  test.each(movable)('$name', ({ text }) => play(text, 7));
});
