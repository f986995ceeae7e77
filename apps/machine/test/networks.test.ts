import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { drive, run, scratch, words } from './support/process.js';
import { virtioDriver } from './support/virtio.js';

const BOARD = words`-M virt -bios none -serial null`;
const NOTHING = Buffer.alloc(0);
const HEADER = Buffer.alloc(10);

const stream = (path: string, items: string): string[] => [
  ...BOARD,
  ...words`-netdev stream,id=n,addr.type=unix,addr.path=${path},${items} -device virtio-net-device,netdev=n`,
];

async function start(args: string[]) {
  const driven = await drive(args);
  const driver = await virtioDriver(driven.qtest, 2);
  return {
    ...driven,
    send: (text: string) => driver.submit(1, Buffer.concat([HEADER, Buffer.from(text)]), 0),
    receive: async () => String((await (await driver.submit(0, NOTHING, 100))()).subarray(HEADER.length)),
  };
}

test("a stream speaks QEMU's framing however it is cut, drops a peer that breaks it, and is captured", async () => {
  const path = scratch();
  const dump = words`-object filter-dump,id=f,netdev=n,file=${path('capture')}`;
  const { machine, send, receive, qmp } = await start([...dump, ...stream(path('net'), 'server=on')]);
  const peer = await machine.dial(path('net'));
  peer.write('\0\0\0\x03one\0\0\0\0\0\0');
  expect(await receive()).toBe('one');
  peer.write('\0\x03two');
  expect(await receive()).toBe('two');
  await send('three');
  expect(String(await once(peer, 'data'))).toBe('\0\0\0\x05three');
  peer.write('\x7f\0\0\0');
  await once(peer, 'close');
  expect(await qmp.execute('human-monitor-command', { 'command-line': 'info network' })).toContain(
    `n: unix:${path('net')}`,
  );
  await qmp.execute('quit');
  expect(await machine.ended).toMatchObject({
    status: 0,
    stderr: expect.stringContaining('2130706432 bytes, which is too long'),
  });
  expect(readFileSync(path('capture'), 'latin1')).toMatch(/^\xd4\xc3\xb2\xa1.{36}one.{16}two.{16}three$/s);
});

test('a stream loses no frame while the guest is slow', async () => {
  const path = scratch()('net');
  const { machine, receive } = await start(stream(path, 'server=on'));
  const numbers = Array.from({ length: 300 }, (_, i) => String(i).padStart(3));
  (await machine.dial(path)).end(numbers.map((number) => `\0\0\0\x03${number}`).join(''));
  for (const number of numbers) expect(await receive()).toBe(number);
}, 180_000);

test('a client that reconnects may start before its server', async () => {
  const path = scratch()('net');
  const client = await start(stream(path, 'reconnect-ms=10'));
  const server = await start(stream(path, 'server=on'));
  let received: string | undefined;
  void server.receive().then((text) => (received = text));
  expect(await client.machine.until(async () => (await client.send('hello'), received))).toBe('hello');
});

test.each([
  ['-netdev user,id=n', 'There is no -netdev user'],
  ['-nic user', 'There is no user-mode network'],
  ['-netdev tap,id=n', "'-netdev tap' is not supported"],
  ['-netdev stream,id=n,addr.type=unix', 'addr.path=PATH'],
  ['-netdev stream,id=n,addr.type=unix,addr.path=absent', 'Cannot connect to unix:absent'],
  ['-netdev hubport,id=n,hubid=0 -object filter-dump,id=f,netdev=m,file=x', "no netdev with the id 'm'"],
])('%s is refused', async (args, message) => {
  expect(await run([...BOARD, ...args.split(' ')], '', scratch()())).toMatchObject({
    status: 1,
    stderr: expect.stringContaining(message),
  });
});
