import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { run, Run, scratch, words } from './support/process.js';

describe('-cpu', () => {
  test("switches extensions, in any of QEMU's spellings", async () => {
    const cpu = 'rv64,zba=off,-zbb,x-zbc=false,zihintpause=off,h=off,Zicsr=on,mvendorid=0x42';
    const commands = 'qom-get hart isa\nqom-get hart mvendorid\nquit\n';
    const { stdout } = await run(words`-M virt -cpu ${cpu} -S -monitor stdio`, commands);
    expect(stdout).toContain('"rv64imafdc_zicsr_zifencei_zbs_sstc"\n(qom) 66\n');
  });

  test('has help', async () => {
    expect((await run(words`-cpu help`)).stdout).toMatch(/^CPUs:\n {2}rv64 .*\n {2}sstc=on\|off /s);
  });
});

test.each([
  ['-M virt -cpu rv64,v=on', "The extension 'v' is not supported"],
  ['-M virt -cpu rv64,mmy=on', "'mmu'"],
  ['-M virt -cpu rv32', "The CPU 'rv32' is not supported"],
  ['-M isapc -gdb null', 'has no CPU that can be debugged'],
  ['-M virt -semihosting-config files=/no/such/folder', "Cannot use the folder '/no/such/folder'"],
])('%s is refused', async (line, message) => {
  expect(await run(line.split(' '))).toMatchObject({ status: 1, stderr: expect.stringContaining(message) });
});

test('-d int logs each trap', async () => {
  const path = scratch()('program');
  // It sets a handler and calls it, and the handler powers off.
  const program = [
    0x00000297, 0x01028293, 0x30529073, 0x00000073, 0x001002b7, 0x00005337, 0x55530313, 0x0062a023,
  ];
  writeFileSync(path, Uint32Array.from(program));
  const { stderr, status } = await run(words`-M virt -bios ${path} -d int`);
  expect(status).toBe(0);
  expect(stderr).toMatch(
    /^\S+ int \/machine\/hart hart:0, async:0, cause:0+b, epc:0x0+8000000c, .* desc=machine_ecall\n$/,
  );
});

test('-gdb listens on loopback, for one debugger at a time and for no web page', async () => {
  const path = scratch()('qmp');
  const machine = new Run(words`-M virt -S -gdb tcp::0 -qmp unix:${path},server=on,wait=off`);
  const qmp = await machine.qmp(path);
  const { filename } = (await qmp.execute('query-chardev')).find(({ label }) => label === 'gdb');
  const address = { host: '127.0.0.1', port: Number(/tcp:127\.0\.0\.1:(\d+),server=on/.exec(filename)![1]) };
  async function ask(text: string) {
    const socket = await machine.dial(address);
    socket.write(text);
    const [reply] = await Promise.race([once(socket, 'data'), once(socket, 'close')]);
    return { socket, reply: reply ? String(reply) : '' };
  }
  expect((await ask('POST / HTTP/1.1\r\n\r\n$k#6b')).reply).toBe('');
  const first = await ask('$p20#d2');
  expect([first.reply, (await ask('$k#6b')).reply]).toEqual(['+$0010000000000000#01', '']);
  await once(first.socket.end(), 'close');
  expect((await ask('$k#6b')).reply).toBe('+');
  expect((await machine.ended).status).toBe(0);
});
