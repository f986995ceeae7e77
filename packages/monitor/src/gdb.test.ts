import { MS, saveSnapshot, US } from '@qom/devices';
import { GdbSession, LIMITS } from '@qom/monitor';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { bench, textClient } from './test/bench.js';
import { Counter } from './test/counter.js';

const checksum = (data: string) =>
  (Buffer.from(data, 'latin1').reduce((sum, byte) => sum + byte, 0) & 0xff).toString(16).padStart(2, '0');
const packet = (data: string) => Buffer.from(`$${data}#${checksum(data)}`, 'latin1');
const hexOf = (text: string) => Buffer.from(text).toString('hex');

/** CPUs that each add one to the bytes at 0x80, 0x81 and 0x82, for ever. */
function board(count = 1) {
  const base = bench();
  const cpus = Array.from({ length: count }, () => base.machine.plug(new Counter()));
  base.machine.memory.writeBytes(0, Uint8Array.of(0x80, 0x81, 0x82, 0));
  return { ...base, cpus };
}

function debugged(count = 1) {
  const base = board(count);
  let sent = '';
  const session = new GdbSession(base.monitor, (text) => void (sent += text));
  const raw = (input: string | Uint8Array = '') => (session.feed(input), [sent, (sent = '')][0]);
  const packetsIn = (text: string) =>
    Array.from(text.matchAll(/\$([^#]*)#(..)/g), ([, data, sum]) => (expect(sum).toBe(checksum(data)), data));
  const ask = (data: string) => packetsIn(raw(packet(data))).join(' ');
  /** Resumes the machine and runs it, and gives the stop reply. */
  const run = (data: string, time = MS) => ask(data) || (base.machine.run(time), packetsIn(raw()).join(' '));
  return { ...base, session, raw, ask, run };
}

describe('framing', () => {
  it('acknowledges, asks for a damaged packet again, and repeats its own', () => {
    const { raw } = debugged();
    expect([raw('+$qC#b4'), raw('-'), raw('$qC#00'), raw('$q$q'), raw('C#B4')]).toEqual([
      '+$QC01#f5',
      '$QC01#f5',
      '-',
      '',
      '+$QC01#f5',
    ]);
    expect([raw(packet('QStartNoAckMode')), raw('$qC#b4-')]).toEqual(['+$OK#9a', '$QC01#f5']);
  });

  it('tells what it does not know from what is malformed or too long', () => {
    const { ask } = debugged();
    const packets = [
      'vMustReplyEmpty',
      'Z5,0,1',
      'm0',
      'mx,1',
      'p99',
      'Hg9',
      'vCont;x',
      'q'.repeat(LIMITS.gdbPacket + 1),
    ];
    expect(packets.map(ask)).toEqual(['', '', 'E22', 'E22', 'E22', 'E22', 'E22', 'E22']);
  });
});

describe('looking', () => {
  it('describes the target in pieces, with names kept as text', () => {
    const { ask } = debugged();
    let text = '';
    for (let reply = 'm'; reply[0] === 'm'; text += reply.slice(1).replaceAll('}\x03', '#'))
      reply = ask(`qXfer:features:read:target.xml:${text.length.toString(16)},7`);
    expect(text).toContain('<architecture>counter</architecture>');
    expect(text).toContain(
      '<feature name="odd &#60;&#38;&#62;"><reg name="&#233;&#36;&#42;&#125;" bitsize="8"',
    );
  });

  it("reads and writes each thread's registers, in its byte order", () => {
    const { ask, cpus } = debugged(2);
    const packets = ['qfThreadInfo', 'Hg2', 'P0=0102', 'g', 'p2', 'G030400100000', 'G050600100001', 'P0=01'];
    expect(packets.map(ask)).toEqual(['m01,02', 'OK', 'OK', '010200100000', '09', 'OK', 'E22', 'E22']);
    expect(cpus.map(({ count }) => count)).toEqual([0, 0x304]);
  });

  it('reads and writes virtual memory, as far as it goes', () => {
    const { ask } = debugged();
    const packets = [
      'X10fffe,2:}\x03\xff',
      'M10fffd,1:aa',
      'M10ffff,2:0102',
      'm10fffd,8',
      'm0,1',
      'M100000,2:00',
    ];
    expect(packets.map(ask)).toEqual(['OK', 'OK', 'E14', 'aa23ff', 'E14', 'E22']);
    expect(ask('m100000,ffffffffffffffff')).toHaveLength(LIMITS.gdbPacket);
  });

  it('runs monitor commands', () => {
    const { ask } = debugged();
    expect(ask(`qRcmd,${hexOf('qom-get g mode')}`)).toBe(`O${hexOf('"fast"\n')} OK`);
  });

  it('the text monitor shows CPUs, registers and virtual memory', () => {
    const { monitor, cpus } = board(2);
    const { ask } = textClient(monitor);
    [cpus[1].pc, cpus[1].count] = [1, 0xabc];
    expect(['cpu 1', 'info registers', 'x/2xh $pc-1', 'x/1b 0', 'x $sp', 'cpu 2'].map(ask)).toEqual([
      '',
      '\nCPU#1\n count  0abc\n pc     00100001\n',
      '0000000000100000: 0x8081 0x8200\n',
      '0000000000000000: Cannot access memory\n',
      "Error: The CPU has no register 'sp'.\n",
      "Error: A CPU's index must be from 0 to 1, not 2.\n",
    ]);
    expect(ask('info cpus')).toMatch(/^ {2}CPU #0: \S+ pc=0x0+100000\n\* CPU #1: \S+ pc=0x0+100001\n$/);
    expect(ask('info registers -a').match(/CPU#\d/g)).toEqual(['CPU#0', 'CPU#1']);
    expect(textClient(bench().monitor).ask('info registers')).toBe('Error: The machine has no CPU.\n');
  });
});

describe('stopping', () => {
  it('a breakpoint stops before its instruction, and shows in no memory', () => {
    const { ask, run, monitor } = debugged();
    ask('qSupported:swbreak+');
    expect([ask('Z0,100002,4'), run('c'), ask('p1'), ask('m100080,3'), ask('m100002,1')]).toEqual([
      'OK',
      'T05thread:01;swbreak:;',
      '00100002',
      '010100',
      '82',
    ]);
    expect(monitor.execute('query-status')).toMatchObject({ status: 'debug' });
    expect([run('s'), ask('p1'), ask('z0,100002,4'), run('c')]).toEqual([
      'T05thread:01;',
      '00100003',
      'OK',
      '',
    ]);
  });

  it.each([
    [2, 'watch'],
    [3, 'rwatch'],
    [4, 'awatch'],
  ])('a watchpoint of type %d stops before the access', (type, name) => {
    const { ask, run } = debugged();
    ask(`Z${type},100081,8`);
    expect([run('c'), ask('m100080,2')]).toEqual([`T05thread:01;${name}:100081;`, '0100']);
  });

  it('Ctrl-C, a pause by someone else and a power-off are each reported once', () => {
    const { run, raw, ask, machine } = debugged();
    expect([run('c'), raw('\x03\x03'), machine.status]).toEqual([
      '',
      packet('T02thread:01;').toString(),
      'paused',
    ]);
    expect([run('c'), (machine.pause(), raw())]).toEqual(['', packet('T02thread:01;').toString()]);
    expect([ask('M100003,1:ff'), run('c'), ask('c')]).toEqual(['OK', 'W07', 'W07']);
  });

  it('a thread that is not resumed stands still', () => {
    const { run, cpus } = debugged(3);
    for (let step = 0; step < 25; step++) expect(run('vCont;s:2')).toBe('T05thread:02;');
    expect(cpus.map(({ count }) => count)).toEqual([0, 25, 0]);
  });

  it('stopping at every hit, and stepping over it as GDB does, leaves the run as it was and misses none', () => {
    const [plain, { machine, ask, run }] = [board(3).machine, debugged(3)];
    plain.run(2 * MS);
    const left = () => 2 * MS - machine.clock.now;
    let hits = 0;
    for (let reply; ask('Z0,100001,1') && (reply = run('vCont;c', left())); hits++) {
      ask('z0,100001,1');
      run(`vCont;s:${/thread:(\d+)/.exec(reply)![1]}`, left());
    }
    expect(hits).toBe(plain.memory.read(0x81, 1));
    expect(Buffer.compare(saveSnapshot(machine), saveSnapshot(plain))).toBe(0);
  });

  it('detaching resumes the machine, and closing frees it for another debugger', () => {
    const { ask, machine, monitor, session, cpus } = debugged();
    expect(() => new GdbSession(monitor, () => {})).toThrow(/has a debugger already/);
    expect([ask('Z0,100001,1'), ask('D'), machine.status, ask('Z0,100002,1')]).toEqual([
      'OK',
      'OK',
      'running',
      'OK',
    ]);
    session.close();
    machine.run(100 * US);
    expect(cpus[0].count).toBe(10);
    new GdbSession(monitor, () => {}).close();
    expect(machine.status).toBe('paused');
  });

  it('there is a limit to the points', () => {
    const { ask } = debugged();
    const replies = Array.from({ length: LIMITS.gdbPoints + 1 }, (_, index) => ask(`Z1,${index},2`));
    expect(replies.slice(-2)).toEqual(['OK', 'E22']);
  });
});

it('whatever it is sent, it sends only whole packets, and answers the next one', () => {
  const words = (text: string) => fc.constantFrom(...text.split(' '));
  const verb = words(
    '? g G p P m M X c s C05 S05 Hg Hc T Z0, z0, Z2, Z4, D vCont; vCont? qRcmd, qSupported qThreadExtraInfo, ' +
      'qXfer:features:read:target.xml: QStartNoAckMode',
  );
  const field = fc.oneof(
    words('0 1 2 -1 100000 100081 ffffffffffffffff 10000000000000000 , , : ; = s c } *'),
    fc.string(),
  );
  const request = fc
    .tuple(verb, fc.array(field, { maxLength: 6 }))
    .map(([name, rest]) => packet(name + rest.join('')));
  const noise = fc.oneof(fc.uint8Array(), words('$ # } + - \x03 $#00'));
  fc.assert(
    fc.property(
      fc.array(fc.oneof({ arbitrary: request, weight: 4 }, noise), { maxLength: 30, size: 'max' }),
      (inputs) => {
        const { raw, ask, machine } = debugged(2);
        let output = raw('++');
        for (const input of inputs) {
          output += raw(input);
          if (machine.status === 'running') machine.run(60 * US);
        }
        expect(output + raw()).toMatch(/^([+-]|\$[^$#*\x80-\uffff]*#[\da-f]{2})*$/);
        expect(ask('qAttached')).toBe('1');
      },
    ),
    { seed: 1, numRuns: 300 },
  );
});
