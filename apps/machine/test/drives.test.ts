import { spawn } from 'node:child_process';
import { copyFileSync, linkSync, readFileSync, truncateSync, writeFileSync } from 'node:fs';
import { describe, expect, onTestFinished, test } from 'vitest';
import { CLI, drive, lineReader, run, scratch, words } from './support/process.js';
import { virtioDriver } from './support/virtio.js';

const BOARD = words`-M virt -bios none -serial null`;
const CONTENTS = Buffer.alloc(8192, 'o');

function image(): [file: string, path: (name: string) => string] {
  const path = scratch();
  writeFileSync(path('disk'), CONTENTS);
  return [path('disk'), path];
}

const argsFor = (file: string, items = ''): string[] => [
  ...BOARD,
  ...words`-drive file=${file},if=none,id=d${items} -device virtio-blk-device,drive=d,id=disk`,
];

async function diskOn(qtest: (command: string) => Promise<string>) {
  const driver = await virtioDriver(qtest);
  const ask = async (type: number, sector: number, data: Buffer, room: number): Promise<Buffer> => {
    const header = Buffer.from(Uint32Array.of(type, 0, sector, 0).buffer);
    return (await driver.submit(0, Buffer.concat([header, data]), room))();
  };
  return {
    read: async (sector: number) => (await ask(0, sector, Buffer.alloc(0), 513)).toString('latin1', 0, 1),
    write: async (sector: number, letter: string) => (await ask(1, sector, Buffer.alloc(512, letter), 1))[0],
    flush: async () => (await ask(4, 0, Buffer.alloc(0), 1))[0],
  };
}

async function start(args: string[]) {
  const driven = await drive(args);
  const hmp = (line: string): Promise<string> =>
    driven.qmp.execute('human-monitor-command', { 'command-line': line });
  return { ...driven, hmp, disk: await diskOn(driven.qtest) };
}

describe('an image', () => {
  test('has one writer by any path, keeps a flushed write through SIGKILL, and is then free at once', async () => {
    const [file, path] = image();
    const { machine, disk } = await start(argsFor(file));
    expect([await disk.write(1, 'n'), await disk.flush()]).toEqual([0, 0]);
    linkSync(file, path('other'));
    expect(await run(argsFor(path('other')))).toMatchObject({
      status: 1,
      stderr: expect.stringContaining("other' is in use"),
    });
    machine.child.kill('SIGKILL');
    await machine.ended;
    expect(readFileSync(file, 'latin1').slice(511, 513)).toBe('on');
    expect(await (await start(argsFor(file))).disk.read(1)).toBe('n');
  });

  test('is never replaced by a snapshot, a capture or a log, by any path', async () => {
    const [file, path] = image();
    linkSync(file, path('other'));
    const { hmp } = await start(argsFor(file, ',snapshot=on'));
    expect(await hmp(`savevm ${path('other')}`)).toContain("it is a drive's image");
    for (const output of [
      words`-netdev hubport,id=n,hubid=0 -object filter-dump,id=f,netdev=n,file=${path('other')}`,
      words`-chardev file,id=c,path=${file}`,
      words`-D ${file}`,
    ]) {
      const { status, stderr } = await run([...argsFor(file, ',readonly=on'), ...output]);
      expect([status, stderr]).toEqual([1, expect.stringContaining('in this run')]);
    }
    expect([file, path('other')].map((name) => readFileSync(name).equals(CONTENTS))).toEqual([true, true]);
  });

  test('that is read-only refuses writes, and shows in the monitors', async () => {
    const [file] = image();
    const { disk, qmp, hmp } = await start([
      ...argsFor(file, ',readonly=on'),
      ...words`-drive file=${file},snapshot=on`,
    ]);
    expect([await disk.write(0, 'n'), readFileSync(file).equals(CONTENTS)]).toEqual([1, true]);
    expect(await qmp.execute('query-block')).toMatchObject([
      {
        device: 'd',
        qdev: 'disk',
        inserted: { file, drv: 'raw', ro: true, image: { 'virtual-size': 8192 } },
      },
      {
        device: 'virtio0',
        qdev: '/machine/peripheral-anon/device[0]/virtio-backend',
        inserted: { ro: false },
      },
    ]);
    expect(await hmp('info block')).toMatch(
      /^d: .*disk \(raw, read-only\)\s+Attached to: +disk.*virtio0: .*snapshot/s,
    );
  });

  test('is never changed under -snapshot, whose changes go to a new process in a snapshot', async () => {
    const [file, path] = image();
    const args = [...argsFor(file), '-snapshot'];
    const { disk, hmp } = await start(args);
    await disk.write(0, 'a');
    await hmp(`savevm ${path('saved')}`);
    const second = await start([...args, '-incoming', `file:${path('saved')}`]);
    expect([
      await second.disk.read(0),
      await second.disk.read(1),
      readFileSync(file).equals(CONTENTS),
    ]).toEqual(['a', 'o', true]);
  });

  test('that was written since a save is refused by name, and a copy from then is taken', async () => {
    const [file, path] = image();
    const { disk, hmp } = await start(argsFor(file));
    await disk.write(0, 'a');
    await hmp(`savevm ${path('saved')}`);
    copyFileSync(file, path('copy'));
    expect(await hmp(`loadvm ${path('saved')}`)).toBe('');
    await disk.write(0, 'b');
    expect(await hmp(`loadvm ${path('saved')}`)).toMatch(
      /the drive 'd' \(.*disk\) has been written since the snapshot was saved/,
    );
    expect(await disk.read(0)).toBe('b');
    const second = await start([...argsFor(path('copy')), '-incoming', `file:${path('saved')}`]);
    expect(await second.disk.read(0)).toBe('a');
  });

  test('on a full disk gives the guest an I/O error, and the user one message', async () => {
    const [file] = image();
    truncateSync(file, 2 ** 20);
    // The shell's limit on the size of a file makes each write past its first few sectors fail.
    const command = [process.execPath, CLI, ...argsFor(file), '-qtest', 'stdio'];
    const child = spawn('/bin/sh', ['-c', 'ulimit -f 16; exec "$@"', 'sh', ...command]);
    onTestFinished(() => void child.kill('SIGKILL'));
    const next = lineReader(child.stdout);
    const disk = await diskOn((line) => (child.stdin.write(`${line}\n`), next()));
    expect([await disk.write(1000, 'n'), await disk.write(1001, 'n'), await disk.write(0, 'n')]).toEqual([
      1, 1, 0,
    ]);
    child.stdin.end();
    expect((await child.stderr.toArray()).join('')).toBe(
      `qom-machine: Drive 'd': Cannot write '${file}': file too large. The guest gets an I/O error.\n`,
    );
  });

  test('that is cut short under the guest gives an I/O error and an event', async () => {
    const [file] = image();
    const { disk, qmp } = await start(argsFor(file));
    truncateSync(file, 512);
    await disk.read(5);
    expect((await qmp.event('BLOCK_IO_ERROR')).data).toMatchObject({
      device: 'd',
      operation: 'read',
      nospace: false,
    });
  });

  test('in a container is refused with the command that converts it, unless it is called raw', async () => {
    const path = scratch();
    writeFileSync(path("it's"), Buffer.from('QFI\xfb\0\0\0\x03', 'latin1'));
    const { status, stderr } = await run(argsFor("it's"), '', path());
    expect([status, stderr.split('run: ')[1]]).toEqual([
      1,
      `qemu-img convert -f qcow2 -O raw 'it'\\''s' 'it'\\''s.raw'\n`,
    ]);
    expect(await (await start(argsFor(path("it's"), ',format=raw'))).disk.read(0)).toBe('Q');
  });
});

test.each([
  ['-drive file=disk,format=vmdk', "The format 'vmdk' is not supported"],
  ['-drive file=disc', "Did you mean 'disk'?"],
  ['-drive file=.,readonly=on', 'it is not an ordinary file'],
  ['-drive file=disk,if=ide', "'if=ide' is not supported"],
  ['-drive file=disk -drive file=disk', 'is in use'],
  ['-device virtio-blk-device', "Property 'drive' is required"],
])('%s is refused', async (args, message) => {
  const [, path] = image();
  expect(await run([...BOARD, ...args.split(' ')], '', path(''))).toMatchObject({
    status: 1,
    stderr: expect.stringContaining(message),
  });
});

test("xv6's command line gives a modern disk in the first slot", async () => {
  const { qtest } = await drive(
    words`-machine virt -bios none -m 128M -smp 3 -serial null -global virtio-mmio.force-legacy=false
      -drive file=${image()[0]},if=none,format=raw,id=x0 -device virtio-blk-device,drive=x0,bus=virtio-mmio-bus.0`,
  );
  const values = [];
  for (const offset of [0, 4, 8, 12, 0x100])
    values.push(Number((await qtest(`readl ${0x1000_1000 + offset}`)).slice(3)));
  expect(values).toEqual([0x7472_6976, 2, 2, 0x554d_4551, 16]);
});

test('a disk in memory is an object', async () => {
  const { disk } = await start([
    ...BOARD,
    ...words`-object drive-memory,id=d,size=1G -device virtio-blk-device,drive=d`,
  ]);
  expect([await disk.write(2 ** 21 - 1, 'n'), await disk.read(2 ** 21 - 1)]).toEqual([0, 'n']);
});
