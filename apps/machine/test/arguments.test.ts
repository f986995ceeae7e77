import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { describe, expect, test } from 'vitest';
import { drive, run, scratch, words } from './support/process.js';

const CONFIG = fileURLToPath(new URL('fixtures/machine.cfg', import.meta.url));

describe('a wrong command line ends with status 1 and one line that names the fault', () => {
  test.each([
    ['-devcie x', /no option '-devcie'. Did you mean '-device'\?/],
    ['disk.img', /'disk.img' is not an option/],
    ['-device', /-device needs a value/],
    ['-M isapx', /-M isapx: .*'isapx'. Did you mean 'isapc'\?/],
    ['-M isapc,ram-sise=1M', /'ram-sise'. Did you mean 'ram-size'\?/],
    ['-m lots', /-m lots: .*"lots"/],
    ['-m 2 -object memory-backend-ram,id=m,size=1M -M memory-backend=m', /-m 2: .*differs/],
    ['-device isa-seral', /'isa-seral'. Did you mean 'isa-serial'\?/],
    ['-device isa-serial,iobse=1', /'iobse'. Did you mean 'iobase'\?/],
    ['-device isa-serial,irq=99', /'irq' must be .*99/],
    ['-serial null -device isa-debugcon,iobase=0x3f8', /isa-debugcon.*isa-serial|isa-serial.*isa-debugcon/],
    ['-object memory-backend-ram,id=m', /'size' is required/],
    ['-global isa-serial.irk=3', /'irk'. Did you mean 'irq'\?/],
    ['-global isa-serial', /TYPE.PROP=VALUE/],
    ['-chardev sockt,id=a', /Did you mean 'socket'\?/],
    ['-chardev socket,id=a', /either a 'path', or a 'port'/],
    ['-serial stido', /Did you mean 'stdio'\?/],
    ['-chardev null,id=abc -serial chardev:abd', /Did you mean 'abc'\?/],
    ['-serial stdio -qmp stdio', /standard streams are in use/],
    ['-M none -serial null', /no serial port/],
    ['-serial file:/missing/folder/log', /Cannot write '\/missing\/folder\/log': no such file/],
    ['-qmp unix:/missing/qmp,server=on', /Cannot listen on unix:\/missing\/qmp: no such file/],
    ['-rtc base=2023-02-29', /real date.*'2023-02-29'/],
    ['-rtc bsae=utc', /'bsae'. Did you mean 'base'\?/],
    ['-d guest_error', /Did you mean 'guest_errors'\?/],
    ['-display gtk', /-display gtk: .*only 'none'/],
    ['-smp 2', /'isapc-machine' has no choice of CPUs/],
    ['-accel kvm', /no accelerator 'kvm'/],
    ['-incoming tcp:0:1', /file:PATH/],
    [`-readconfig ${CONFIG}x`, /no such file.* Did you mean 'machine.cfg'\?/],
    ['-readconfig /dev/zero', /larger than the limit/],
    ['-device \x1b[2J\n', /\\x1b\[2J\\x0a/],
  ])('%j', async (line, message) => {
    const { status, stdout, stderr } = await run(line.split(' '));
    expect(stderr).toMatch(message);
    expect(stderr).toMatch(/^qom-machine: .*\n$/);
    expect([status, stdout]).toEqual([1, '']);
  });

  test.each([
    ['a wrong device', '-device nonsense'],
    ['a file that cannot be opened', '-debugcon file:missing/log'],
  ])('%s leaves every file as it was', async (_, fault) => {
    const path = scratch();
    for (const name of ['serial', 'log']) writeFileSync(path(name), 'precious');
    const args = words`-qmp unix:qmp,server=on,wait=off -serial file:serial -serial file:new -D log -trace-vcd vcd`;
    expect(await run([...args, ...fault.split(' ')], '', path())).toMatchObject({ status: 1 });
    expect(readdirSync(path()).sort()).toEqual(['log', 'serial']);
    expect(['serial', 'log'].map((name) => readFileSync(path(name), 'utf8'))).toEqual([
      'precious',
      'precious',
    ]);
  });
});

describe('help', () => {
  test.each([
    ['-help', /Usage: qom-machine.*-trace-vcd FILE/s],
    ['--version', /^qom-machine \d+\.\d+\.\d+/],
    ['-M help', /^isapc .*^none /ms],
    ['-machine isapc,help', /memory-backend=<link<memory-backend>>/],
    ['-device help', /name "isa-serial", bus ISA/],
    ['-device isa-debugcon,help', /iobase=<uint32> .*first port.*default: 233/],
    ['-object help', /memory-backend-ram/],
    ['-object memory-backend-ram,help', /size=<size> .*required/],
    ['-chardev help', /file.*null.*ringbuf.*socket.*stdio/s],
    ['-trace help', /unmapped/],
    ['-d help', /guest_errors.*unimp/s],
  ])('%s', async (line, text) => {
    expect(await run(line.split(' '))).toMatchObject({
      status: 0,
      stderr: '',
      stdout: expect.stringMatching(text),
    });
  });

  test('the manual mentions every option', async () => {
    const manual = ['command-line', 'launchers']
      .map((page) => readFileSync(new URL(`../../../docs/${page}.md`, import.meta.url), 'utf8'))
      .join('');
    const flags = (await run(['-help'])).stdout.match(/(?<=^ {2})-[\w-]+/gm)!;
    expect(flags.length).toBeGreaterThan(30);
    expect(flags.filter((flag) => !new RegExp(`\`${flag}[\` ]`).test(manual))).toEqual([]);
  });
});

describe('options', () => {
  test("are read in all of QEMU's spellings", async () => {
    const { qmp } = await drive(words`
      --machine type=isapc,accel=kvm:tcg,memory-backend=m -smp 1 -vga none --m=size=0x3
      -object ${'{"qom-type":"memory-backend-ram","id":"m","size":3145728}'}
      -chardev ringbuf,id=c,size=1K -global isa-debugcon.chardev=c
      -global driver=isa-debugcon,property=iobase,value=0x402 -device isa-debugcon,id=d`);
    const get = (path: string, property: string) => qmp.execute('qom-get', { path, property });
    expect(await get('/machine', 'memory-backend')).toBe('/objects/m');
    expect([await get('d', 'iobase'), await get('d', 'chardev'), await get('c', 'size')]).toEqual([
      0x402,
      'c',
      1024,
    ]);
  });

  test('come from a config file too', async () => {
    const { qmp, qtest } = await drive(words`-readconfig ${CONFIG}`);
    await qtest('outb 0x2f8 0x41');
    expect(await qmp.execute('ringbuf-read', { device: 'c', size: 9 })).toBe('A');
    expect(await qmp.execute('qom-get', { path: 'com2', property: 'irq' })).toBe(5);
    expect(await qmp.execute('qom-get', { path: '/machine', property: 'ram-size' })).toBe(16 * 2 ** 20);
  });

  test.each([
    ['iobase = "0x2f8"', 'iobase = "high"', /^qom-machine: my.cfg:19: .*'iobase'/],
    ['type = "isapc"', 'type = "isapx"', /^qom-machine: my.cfg:3: .*Did you mean 'isapc'/],
    ['[memory]', '[memroy]', /^qom-machine: my.cfg:5: .*Did you mean 'memory'/],
    ['size = "16"', 'size = 16', /^qom-machine: my.cfg:6: .*double quotes/],
  ])("a config file's error gives its line: %s", async (right, wrong, message) => {
    const path = scratch();
    writeFileSync(path('my.cfg'), readFileSync(CONFIG, 'utf8').replace(right, wrong));
    expect(await run(words`-readconfig my.cfg`, '', path())).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(message),
    });
  });

  test('COM1 is there unless -nodefaults or -serial none takes it away', async () => {
    const scratchRegister = async (...args: string[]) =>
      (await run([...args, '-qtest', 'stdio'], 'inb 0x3ff')).stdout;
    expect(await scratchRegister()).toBe('OK 0x0000\n');
    expect(await scratchRegister('-nodefaults')).toBe('OK 0x00ff\n');
    expect(await scratchRegister('-serial', 'none')).toBe('OK 0x00ff\n');
  });

  test("the calendar starts at the host's date unless -rtc gives another", async () => {
    const year = async (...args: string[]) =>
      (await run([...args, '-qtest', 'stdio'], 'outb 0x70 9\ninb 0x71\n')).stdout.slice(-3, -1);
    expect(await year('-rtc', 'base=1987-6-5')).toBe('87');
    const years = [
      new Date().getUTCFullYear() % 100,
      Number(await year()),
      new Date().getUTCFullYear() % 100,
    ];
    expect([years[0], years[2]]).toContain(years[1]);
  });

  test('-dump-graph writes the diagram and starts nothing', async () => {
    const path = scratch();
    const args = words`-dump-graph graph -device isa-serial,id=com2,index=1 -serial file:serial`;
    expect(await run(args, '', path())).toMatchObject({ status: 0, stderr: '' });
    expect(readFileSync(path('graph'), 'utf8')).toMatch(/^(flowchart|graph) .*com2/s);
    expect(existsSync(path('serial'))).toBe(false);
  });
});

describe('the end of a run', () => {
  const exitPort = words`-device isa-debug-exit,iobase=0xf4`;

  test("the guest's status is the process's", async () => {
    const { machine, qmp, qtest } = await drive(exitPort);
    expect(await qtest('outb 0xf4 0x10')).toBe('OK');
    expect(await qmp.event('SHUTDOWN')).toMatchObject({ data: { guest: true } });
    expect(await machine.ended).toMatchObject({ status: 0x21 });
  });

  test("-no-reboot ends the run at a guest's reset", async () => {
    const { machine, qmp, qtest } = await drive(['-no-reboot']);
    await qtest('outb 0x64 0xfe');
    expect(await qmp.event('SHUTDOWN')).toMatchObject({ data: { reason: 'guest-reset' } });
    expect(await machine.ended).toMatchObject({ status: 0 });
  });

  test('-no-shutdown keeps the machine to be looked at', async () => {
    const { machine, qmp, qtest } = await drive([...exitPort, '-no-shutdown']);
    await qtest('outb 0xf4 1');
    expect(await qmp.execute('query-status')).toMatchObject({ status: 'shutdown' });
    await qmp.execute('quit');
    expect(await machine.ended).toMatchObject({ status: 0 });
  });
});
