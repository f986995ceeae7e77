import { QmpSession, QtestSession } from '@qom/monitor';
import { describe, expect, it } from 'vitest';
import { bench, qmpClient, qtestClient, textClient } from './test/bench.js';

const encode = (text: string) => new TextEncoder().encode(text);

describe('a session', () => {
  // Each script leaves the machine ready for the next run of itself.
  const { monitor, machine } = bench();
  const scripts = {
    QMP: {
      open: () => qmpClient(monitor),
      input: ` {"execute":"qom-set","arguments":{"path":"g","property":"label","value":"é😀\\"}\\\\"}}{'execute':
        'qom-get','arguments':{'path':'g','property':'label'},"id":"'"} 12 [{}] "x" } {"execute":"stop"}`,
      replies: 7,
    },
    qtest: {
      open: () => qtestClient(machine),
      input: 'outb 0x200 7\r\ninb 0x200\né😀\n\nwrite 0 2 0x0102\nreadw 0\n',
      replies: 6,
    },
    text: {
      open: () => textClient(monitor),
      input: 'qom-set g label é😀\r\nqom-get g label\n\ninfo status\n',
      replies: 2,
    },
  };

  it.each(Object.entries(scripts))(
    'of %s answers the same however its input is cut',
    (_, { open, input, replies }) => {
      const whole = open().say(input);
      expect(whole.match(/\n/g)).toHaveLength(replies);
      for (const data of [encode(input), input]) {
        for (let cut = 0; cut <= data.length; cut++) {
          const { say } = open();
          expect(say(data.slice(0, cut)) + say(data.slice(cut))).toBe(whole);
        }
      }
      const { say } = open();
      expect(Array.from(encode(input), (byte) => say(Uint8Array.of(byte))).join('')).toBe(whole);
    },
  );

  it('sends the replies to one chunk together', () => {
    const { session, sent } = qtestClient(bench().machine);
    session.feed('inb 0x200\n'.repeat(3));
    expect(sent).toEqual(['OK 0x0060\n'.repeat(3)]);
  });

  it('stops between commands when its client does not read, and loses nothing', () => {
    const sent: string[] = [];
    const session = new QtestSession(bench().machine, (text) => sent.push(text) && false);
    expect(session.feed('read 0 0x8000\n'.repeat(4))).toBe(false);
    expect([session.paused, sent.length]).toEqual([true, 1]);
    expect(session.feed('endianness\n')).toBe(false);
    for (let turn = 0; turn < 4; turn++) session.resume();
    expect(sent.map((text) => text.length)).toEqual([65_542, 65_542, 65_542, 65_542, 10]);
    expect(session.resume()).toBe(true);
  });

  it('copies input that has to wait, so the caller may use its buffer again', () => {
    const { session, sent } = qtestClient(bench().machine);
    const feedAndSpoil = (text: string) => {
      const buffer = encode(text);
      session.feed(buffer);
      buffer.fill(0);
    };
    feedAndSpoil('inb 0x');
    session.pause();
    feedAndSpoil('200\n');
    expect(sent).toEqual([]);
    session.resume();
    expect(sent).toEqual(['OK 0x0060\n']);
  });

  it('lets a client answer from inside send, without recursion', () => {
    let replies = 0;
    const session: QtestSession = new QtestSession(bench().machine, () => {
      if (++replies < 20_000) session.feed('inb 0x200\n');
    });
    session.feed('inb 0x200\n');
    expect(replies).toBe(20_000);
  });

  it('runs nothing and sends nothing once it is closed, even in the middle of a message', () => {
    const { monitor, machine } = bench();
    const [gone, other] = [qmpClient(monitor), qmpClient(monitor)];
    gone.say('{"execute":"con');
    gone.session[Symbol.dispose]();
    expect(gone.say('t"}')).toBe('');
    expect(machine.status).toBe('prelaunch');
    expect(other.ask('{"execute":"cont"}')).toMatchObject([{ event: 'RESUME' }, { return: {} }]);
    expect(gone.sent).toEqual([]);
  });

  it('closes when send throws, and the other clients still get the event', () => {
    const { monitor, machine } = bench();
    const broken = new QmpSession(monitor, (text) => {
      if (text.includes('event')) throw new Error('The pipe is broken');
    });
    broken.feed('{"execute":"qmp_capabilities"}');
    const other = qmpClient(monitor);
    machine.reset();
    expect(broken.closed).toBe(true);
    expect(other.ask()).toMatchObject([{ event: 'RESET' }]);
  });
});
