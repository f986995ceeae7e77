import { writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { elf, RAM, words as code } from '../src/boards/test/virt.js';
import { drive, Run, run, scratch, words } from './support/process.js';

const BOARD = words`-M virt -m 8 -nographic`;
// lui t0, 0x100; lui t1, 0x73; addi t1, t1, 0x333; sw t1, 0(t0)
const EXIT_7 = code(0x001002b7, 0x00073337, 0x33330313, 0x0062a023);

function file(contents: Uint8Array | string, name = 'image'): string {
  const path = scratch()(name);
  writeFileSync(path, contents);
  return path;
}

describe('-device loader', () => {
  test('starts a CPU in a file, runs one at the start of RAM, and has the SBI start one where a kernel goes', async () => {
    const items = [
      `file=${file(gzipSync(elf(EXIT_7, { address: RAM + 0x10_0000 })))},cpu-num=1`,
      `file=${file(EXIT_7)},addr=0x80000000`,
      `file=${file(EXIT_7)},addr=0x80200000`,
    ];
    for (const item of items)
      expect(await run([...BOARD, ...words`-smp 2 -device loader,${item}`])).toMatchObject({ status: 7 });
  });

  test('puts files and values in any board at each reset', async () => {
    const { qtest, qmp } = await drive(words`-M isapc -device loader,file=${file(gzipSync('a'))},addr=0x100
      -device loader,addr=0x200,data=0x1234,data-len=2,data-be=on`);
    await qtest('writel 0x100 0');
    await qtest('writel 0x200 0');
    await qmp.execute('system_reset');
    expect(
      [await qtest('readw 0x100'), await qtest('readl 0x200')].map((reply) => Number(reply.slice(3))),
    ).toEqual([0x8b1f, 0x3412]);
  });
});

test.each([
  ['-device loader,addr=0x80000000,data=1', /needs 'addr', 'data' and 'data-len'/],
  ['-device loader,addr=0x80000000,cpu-num=1', /no CPU 1/],
  ['-smp 9', /-smp 9: .*8/],
  ['-smp 4,sockets=2,cores=3', /topology makes 6/],
  ['-icount shift=1,align=on', /not supported/],
  ['-initrd /dev/zero', /too big for RAM/],
])('%s is refused with its cause', async (options, message) => {
  expect(await run([...BOARD, ...options.split(' ')])).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(message),
  });
});

test("a plug-in's board takes -kernel once it is Bootable, and keeps a property named as an option", async () => {
  const plugin = `
    import { defineDevice, Machine, t } from '@qom/devices';
    import { Bootable, readImage } from '@qom/machine';
    export class Mine extends defineDevice(Machine, {
      name: 'mine-machine', description: 'Mine', interfaces: [Bootable], properties: { dtb: { type: t.string, description: 'Its own' } },
    }) {
      boot({ kernel, append, dtb }) {
        console.log(readImage(this, kernel, { address: 5 }).entry, append, dtb, this.dtb);
        process.exit(0);
      }
    }`;
  const args = words`-plugin ${file(plugin, 'mine.mjs')} -M mine,dtb=own,append=quiet -kernel ${file(EXIT_7)}`;
  expect(await run(args)).toMatchObject({ status: 0, stdout: '5 quiet undefined own\n' });
});

test('-smp and -icount reach every hart', async () => {
  const { qmp } = await drive(words`-M virt -smp sockets=2,cores=2 -icount 3`);
  expect(await qmp.execute('qom-get', { path: '/machine/hart3', property: 'ns-per-instruction' })).toBe(8);
});

describe("a guest's sleep of an hour", () => {
  const SCRIPT = 'sleep 3600000\npoweroff\n';

  test('is skipped once its input has ended, or with -icount sleep=off', async () => {
    expect(await run(BOARD, SCRIPT)).toMatchObject({ status: 0 });
    const machine = new Run([...BOARD, ...words`-icount sleep=off`]);
    machine.child.stdin.write(SCRIPT);
    expect(await machine.ended).toMatchObject({ status: 0 });
  });

  test('takes real time while a socket may bring a peer', async () => {
    const path = scratch()('qmp');
    const machine = new Run([...BOARD, ...words`-qmp unix:${path},server=on,wait=off`]);
    machine.child.stdin.end(SCRIPT);
    const qmp = await machine.qmp(path);
    await machine.until(() => machine.stdout.includes('3600000'));
    // A skip would come after 4 ms. A slow host can only make this pass.
    await new Promise((resolve) => setTimeout(resolve, 100));
    expect(await qmp.execute('query-status')).toMatchObject({ status: 'running' });
  });
});
