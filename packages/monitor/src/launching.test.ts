import { saveSnapshot } from '@qom/devices';
import { addDevice, deferIncoming, findType, QtestSession } from '@qom/monitor';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { bench, qmpClient, qtestClient, textClient } from './test/bench.js';

describe("a launcher's questions", () => {
  it("get QEMU's answers for a machine that was given no identity", () => {
    const { monitor } = bench();
    expect(['name', 'uuid', 'kvm', 'cpus-fast'].map((name) => monitor.execute(`query-${name}`))).toEqual([
      {},
      { UUID: '00000000-0000-0000-0000-000000000000' },
      { enabled: false, present: false },
      [],
    ]);
  });

  it("get the host's, in the text monitor too", () => {
    const { monitor } = bench({ identity: { name: 'vm 1', arch: 'riscv64' } });
    expect(monitor.execute('query-target')).toEqual({ arch: 'riscv64' });
    expect(textClient(monitor).ask('info name')).toBe('vm 1\n');
  });

  it('include the power button, which only sends an event', () => {
    const { ask } = qmpClient(bench().monitor);
    expect(ask('{"execute":"system_powerdown"}')).toMatchObject([{ event: 'POWERDOWN' }, { return: {} }]);
  });

  it('include a copy of memory, with zeros past its end', () => {
    const { monitor, machine, files } = bench();
    machine.memory.write(0xfffe, 2, 0x0201);
    expect(textClient(monitor).ask('pmemsave 0xfffe 4 "a b"')).toBe('');
    expect([...files.get('a b')!]).toEqual([1, 2, 0, 0]);
  });
});

describe('a machine that awaits a snapshot', () => {
  it.each([
    [true, [], 'running'],
    [false, [], 'paused'],
    [false, ['cont'], 'running'],
    [true, ['stop'], 'paused'],
  ])('with runs=%s and %j is %s once it has come', (runs, commands, status) => {
    const { monitor, machine, files } = bench();
    files.set('s', saveSnapshot(machine));
    deferIncoming(monitor, { runs });
    for (const command of commands) monitor.execute(command);
    expect(() => monitor.execute('migrate-incoming', { uri: 'file:missing' })).toThrow('No file');
    expect(monitor.execute('query-status')).toMatchObject({ status: 'inmigrate', running: false });
    monitor.execute('migrate-incoming', { uri: 'file:s' });
    expect(monitor.execute('query-status')).toMatchObject({ status });
  });
});

describe("a type of QEMU's that is not here", () => {
  it.each([
    ['device', 'e1000'],
    ['device', 'virtio-scsi-pci-non-transitional'],
    ['board', 'pc-q35-7.2'],
    ['object', 'memory-backend-file'],
    ['chardev', 'pty'],
  ] as const)('is called unsupported: the %s %s', (kind, name) => {
    expect(() => findType(bench().machine.types, kind, name)).toThrow(`'${name}' is not supported`);
  });

  it('is told from a typo', () => {
    expect(() => findType(bench().machine.types, 'device', 'gadgte')).toThrow("Did you mean 'gadget'?");
  });
});

describe('a script reads the same however it was saved', () => {
  const utf16 = (text: string): Buffer => Buffer.from(text, 'utf16le');
  const savings: [string, (text: string) => Uint8Array][] = [
    ['with a byte-order mark', (text) => Buffer.from(`\ufeff${text}`)],
    ['in UTF-16LE', (text) => utf16(`\ufeff${text}`)],
    ['in UTF-16BE', (text) => utf16(`\ufeff${text}`).swap16()],
    ['in UTF-16LE with no mark', utf16],
    ['in UTF-16BE with no mark', (text) => utf16(text).swap16()],
  ];
  const scripts = [
    [() => qtestClient(bench().machine), 'inb 0x200\r\nendianness\r\n'],
    [() => textClient(bench().monitor), 'qom-set g label é😀\r\nqom-get g label\r\n'],
    [() => qmpClient(bench().monitor, { negotiate: false }), '{"execute":"qmp_capabilities","id":"é😀"}\r\n'],
  ] as const;

  it.each(savings)('%s, and split anywhere', (_, save) => {
    for (const [open, text] of scripts) {
      const [expected, bytes] = [open().say(text), save(text)];
      // QMP answers a lone 0xFF at once.
      const least = text[0] === '{' && bytes[0] === 0xff ? 2 : 0;
      const cuts = [
        least,
        least + 1,
        least + 2,
        ...fc.sample(fc.nat(bytes.length - 2), { seed: 1, numRuns: 4 }).map((n) => n + 2),
      ];
      for (const cut of cuts) {
        const { say } = open();
        expect(say(bytes.subarray(0, cut)) + say(bytes.subarray(cut))).toBe(expected);
      }
    }
  });
});

it('a qtest script whose lines end with CR alone is told so', () => {
  expect(qtestClient(bench().machine).ask('inb 1\rinb 2\r')).toMatch(/^FAIL .*CR alone/);
});

it('an error about a nested value has one comma between its parts', () => {
  const capabilities = [{ capability: 'events', state: 1 }];
  expect(() => bench().monitor.execute('migrate-set-capabilities', { capabilities })).toThrow(
    "member 'capabilities', item 0, member 'state', must be",
  );
});

it('a bus is found by a partial path', () => {
  const { machine } = bench();
  const { parentBus } = addDevice(machine, 'gadget,iobase=0x300,bus=bridge/isa.0');
  expect(parentBus!.path).toBe('/machine/bridge/isa.0');
  expect(() => addDevice(machine, 'gadget,bus=peripheral/g')).toThrow(/bus/);
});

describe('a long step of the clock', () => {
  function stepping(betweenStages?: () => Promise<void>) {
    const { machine, gadget } = bench();
    const ticker = machine.clock.timer(() => (gadget.irq.pulse(), ticker.startIn(1)));
    ticker.startIn(1);
    const sent: string[] = [];
    const session = new QtestSession(machine, (text) => sent.push(text), { betweenStages });
    session.feed('irq_intercept_out g\nclock_step 5000\nendianness\n');
    return { machine, session, sent };
  }

  it('lets the host wait between its stages, and gives the same answers', async () => {
    const { machine, session, sent } = stepping(() => Promise.resolve());
    expect(machine.clock.now).toBeLessThan(1000);
    await session.pending;
    expect(sent.join('')).toBe(`OK\n${'IRQ raise 0\nIRQ lower 0\n'.repeat(5000)}OK 5000\nOK little\n`);
    expect(stepping().sent.join('')).toBe(sent.join(''));
  });

  it('stops when its client goes', async () => {
    const { machine, session } = stepping(() => Promise.resolve());
    session.close();
    await session.pending;
    expect(machine.clock.now).toBeLessThan(1000);
  });
});
