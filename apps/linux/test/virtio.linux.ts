import { execFileSync, spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';
import { compileProgram, ext2Root } from '@qom/linux';
import { expect, test } from 'vitest';
import type { Qmp } from '../../machine/test/support/process.js';
import { Linux, scratch, words } from './support.js';

/** Debian keeps some of its tools where only root's PATH leads. */
const TOOLS = { env: { PATH: `${process.env.PATH}:/usr/sbin:/sbin` } };
const MIB = 2 ** 20;

const noise = (length: number): Buffer => createHash('shake128', { outputLength: length }).digest();
/** A gzip file ends with the CRC-32 of its contents, and then their length. */
const crc32 = (bytes: Buffer): string =>
  gzipSync(bytes, { level: 0 }).subarray(-8, -4).reverse().toString('hex');
const logOf = (qmp: Qmp): Promise<string> =>
  qmp.execute('human-monitor-command', { 'command-line': 'info log' });

test.each([
  ['legacy MMIO', 'device', ''],
  ['modern MMIO', 'device', '-global virtio-mmio.force-legacy=false'],
  ['PCI', 'pci', ''],
])(
  'over %s, Linux writes to its ext2 root, reads entropy, and has a console on hvc0',
  async (_, form, more) => {
    const path = scratch();
    const data = noise(MIB + 123);
    ext2Root(path('root'), { data });
    const linux = await Linux.boot(
      [
        ...words`-qmp unix:${path('qmp')},server=on,wait=off -seed 7 -device virtio-rng-${form}
        -drive file=${path('root')},if=none,format=raw,id=root -device virtio-blk-${form},drive=root,serial=the-root
        -chardev stdio,id=hvc -serial null -monitor none -device virtio-serial-${form} -device virtconsole,chardev=hvc
        -chardev file,id=port,path=${path('port')} -device virtserialport,chardev=port,name=org.example.port`,
        ...more.split(' ').filter(Boolean),
      ],
      { files: false, append: 'root=/dev/vda rw console=hvc0' },
    );
    expect(await linux.run('cat /proc/consoles /sys/block/vda/serial')).toMatch(/^hvc0 .*the-root$/s);
    await linux.run('mkdir /made; cp /data /made/copy; rm /data; echo Through a port > /dev/vport*p1');
    expect(await linux.run('cat /sys/class/virtio-ports/*p1/name')).toBe('org.example.port\n');
    const entropy = await linux.run('hexdump /dev/hwrng 64');
    expect(new Set(entropy.match(/\b[\da-f]{2}\b/g)).size).toBeGreaterThan(40);
    expect(await logOf(await linux.qmp(path('qmp')))).toBe('');
    await linux.powerOff();

    expect(spawnSync('e2fsck', ['-fn', path('root')], TOOLS).status).toBe(0);
    execFileSync('debugfs', ['-R', `dump /made/copy ${path('copy')}`, path('root')], {
      ...TOOLS,
      stdio: 'ignore',
    });
    expect(readFileSync(path('copy')).equals(data)).toBe(true);
    expect(readFileSync(path('port'), 'utf8')).toBe('Through a port\n');
  },
);

test('two machines exchange frames on a socket, one through a hub, and tcpdump reads the capture', async () => {
  const path = scratch();
  const options = {
    files: { 'bin/frames': compileProgram(fileURLToPath(new URL('frames.c', import.meta.url))) },
  };
  const first = await Linux.boot(
    words`-netdev stream,id=wire,server=on,addr.type=unix,addr.path=${path('net')}
      -netdev hubport,id=uplink,hubid=0,netdev=wire -netdev hubport,id=n,hubid=0 -device virtio-net-device,netdev=n`,
    options,
  );
  const second = await Linux.boot(
    words`-netdev stream,id=n,addr.type=unix,addr.path=${path('net')} -device virtio-net-pci,netdev=n,mac=02:00:00:00:00:02
      -object filter-dump,id=dump,netdev=n,file=${path('capture')} -qmp unix:${path('qmp')},server=on,wait=off`,
    options,
  );
  const echoed = first.run('frames echo eth0 100');
  await first.until(() => first.stdout.includes('\nready'));
  expect([await second.run('frames ask eth0 100'), await echoed]).toEqual(
    Array(2).fill('ready\n100 frames\n'),
  );
  expect(await logOf(await second.qmp(path('qmp')))).toBe('');
  await Promise.all([first.powerOff(), second.powerOff()]);

  const listing = execFileSync('tcpdump', words`-r - -enqt`, {
    ...TOOLS,
    input: readFileSync(path('capture')),
    stdio: 'pipe',
  });
  const lines = String(listing).match(/^\S+ > .*/gm)!;
  expect(lines.length).toBe(200);
  expect(lines[0]).toMatch(/^02:00:00:00:00:02 > ff:ff:ff:ff:ff:ff, .*0x88b5.*length 1514/);
  expect(lines[199]).toMatch(/^52:54:00:12:34:56 > 02:00:00:00:00:02, .*length 1415/);
});

test('a snapshot in the middle of disk traffic resumes in a new process to the same checksum', async () => {
  const path = scratch();
  const data = noise(4 * MIB);
  const image = Buffer.concat([data, Buffer.alloc(data.length)]);
  writeFileSync(path('disk'), image);
  // With this latency a request is in hand nearly all the time.
  const args = (qmp: string): string[] => words`-qmp unix:${path(qmp)},server=on,wait=off
    -drive file=${path('disk')},if=none,id=d,snapshot=on -device virtio-blk-pci,drive=d,id=disk,latency=20000000`;
  const first = await Linux.boot(args('first'));
  const qmp = await first.qmp(path('first'));
  let copied: Promise<string> | undefined;
  await first.until(async () => {
    // On a busy host the whole copy may pass between two looks, and is then made again.
    copied ??= first
      .run('dd if=/dev/vda of=/dev/vda bs=131072 count=32 seek=32 direct; crc32 /dev/vda')
      .finally(() => (copied = undefined));
    await qmp.execute('stop');
    const state = await qmp.execute('human-monitor-command', {
      'command-line': 'info device disk/virtio-backend',
    });
    // The copy's second write or a later one, so that the snapshot has changes to carry as well.
    if (Number(/"write", "offset": (\d+)/.exec(state)?.[1]) > data.length) return true;
    await qmp.execute('cont');
  });
  await qmp.execute('migrate', { uri: `file:${path('saved')}` });
  const expected = crc32(Buffer.concat([data, data]));
  expect((await Promise.all([copied, qmp.execute('cont')]))[0]).toContain(expected);

  const second = new Linux([...args('second'), '-incoming', `file:${path('saved')}`]);
  expect(await second.prompt(0)).toContain(expected);
  expect(readFileSync(path('disk')).equals(image)).toBe(true);
});
