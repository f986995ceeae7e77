import { LIMITS, QmpSession } from '@qom/monitor';
import { describe, expect, it } from 'vitest';
import { bench, messagesIn, qmpClient } from './test/bench.js';

const STATUS = '{"execute":"query-status"}';
const status = { return: { status: 'prelaunch', singlestep: false, running: false } };
const error = (kind: string, desc = /./) => ({ error: { class: kind, desc: expect.stringMatching(desc) } });
const generic = (desc?: RegExp) => error('GenericError', desc);

describe('negotiation', () => {
  it("begins with QEMU's greeting", () => {
    expect(messagesIn(qmpClient(bench().monitor).opening)).toEqual([
      {
        QMP: {
          version: { qemu: { major: 7, minor: 2, micro: 0 }, package: 'bench 1.0' },
          capabilities: ['oob'],
        },
      },
    ]);
  });

  it('must come first, and only once', () => {
    const { ask } = qmpClient(bench().monitor, { negotiate: false });
    expect(ask(STATUS)).toEqual([error('CommandNotFound', /qmp_capabilities/)]);
    expect(ask('{"execute":"qmp_capabilities","arguments":{"enable":["x"]}}')).toEqual([generic(/'oob'/)]);
    expect(ask('{"execute":"qmp_capabilities","arguments":{"enable":["oob"]}}')).toEqual([{ return: {} }]);
    expect(ask('{"execute":"qmp_capabilities"}')).toEqual([error('CommandNotFound', /already/)]);
    expect(ask('{"exec-oob":"query-status","id":1}')).toEqual([{ ...generic(/Use 'execute'/), id: 1 }]);
    expect(ask(STATUS)).toEqual([status]);
  });

  it('keeps events from a client until it is done, and then sends them to every client', () => {
    const { monitor, machine } = bench();
    const [late, early] = [qmpClient(monitor, { negotiate: false }), qmpClient(monitor)];
    machine.resume();
    expect(late.ask('{"execute":"qmp_capabilities"}')).toEqual([{ return: {} }]);
    expect(late.ask('{"execute":"stop"}')).toEqual([
      { timestamp: { seconds: expect.any(Number), microseconds: expect.any(Number) }, event: 'STOP' },
      { return: {} },
    ]);
    expect(early.ask().map(({ event }) => event)).toEqual(['RESUME', 'STOP']);
  });
});

describe('a request', () => {
  it.each(['null', 'false', '""', '[1, {"a": 2}]', '1.5', '18446744073709551615', '{"__proto__": 1}'])(
    'has its id %s echoed, on success and on failure',
    (id) => {
      const { say } = qmpClient(bench().monitor);
      expect(say(`{"execute":"stop","id":${id}}`)).toBe(`{"return": {}, "id": ${id}}\r\n`);
      expect(say(`{"id":${id}}`).endsWith(`}, "id": ${id}}\r\n`)).toBe(true);
    },
  );

  it('carries 64-bit integers both ways', () => {
    const { monitor, gadget } = bench();
    const { say } = qmpClient(monitor);
    say('{"execute":"qom-set","arguments":{"path":"g","property":"serial","value":18446744073709551613}}');
    expect(gadget.serial).toBe(2n ** 64n - 3n);
    expect(say("{'execute':'qom-get','arguments':{'path':'g','property':'serial'}}")).toBe(
      '{"return": 18446744073709551613}\r\n',
    );
  });

  it.each([
    ['[1]', /JSON object/],
    ['5 ', /JSON object/],
    ['"x"', /JSON object/],
    ['}', /Invalid JSON/],
    ['xyz\n', /Invalid JSON/],
    ['{"execute":}', /Invalid JSON/],
    ['{"execute": @\n', /'@' cannot be outside a string/],
    ['{"execute":[}\n', /'}' cannot close '\['/],
    ['{"execute":"stop","arguments":{}\r\n', /'}' is missing/],
    ['{"execute": @ "x"}', /'@'/],
    ['{"execute": stop\n', /'o'/],
    ['{\u201cexecute\u201d:\n', /curly quote/],
    ['{"execute":"stop"]', /Invalid JSON/],
    ['{"execute":"stop","execute":"stop"}', /twice/],
    ['{"execute":"sto\n', /0x0a/],
    ['{}', /'execute'/],
    ['{"execute":1}', /'execute'/],
    ['{"exec-oob":"stop"}', /no member 'exec-oob'/],
    ['{"execute":"stop","argument":{}}', /Did you mean 'arguments'/],
    ['{"execute":"stop","arguments":[]}', /must be an object/],
    ['{"execute":"stop","arguments":null}', /must be an object/],
    ['{"execute":"stop","arguments":{"__proto__":{}}}', /no member '__proto__'/],
    ['{"execute":"qom-list"}', /lacks the member 'path'/],
    ['{"execute":"qom-list","arguments":{"path":7}}', /'path'.*string/],
  ])('such as %j gets one GenericError, and the next is answered', (bad, why) => {
    expect(qmpClient(bench().monitor).ask(bad + STATUS)).toEqual([generic(why), status]);
  });

  it.each(['constructor', '__proto__', 'qom-lst'])(
    'for the unknown command %s is a CommandNotFound',
    (name) => {
      expect(qmpClient(bench().monitor).ask(`{"execute":"${name}"}`)).toEqual([error('CommandNotFound')]);
    },
  );

  it('for a missing object is a DeviceNotFound', () => {
    const request = '{"execute":"qom-list","arguments":{"path":"/machine/bridg"}}';
    expect(qmpClient(bench().monitor).ask(request)).toEqual([error('DeviceNotFound', /'\/machine\/bridge'/)]);
  });
});

describe('recovery', () => {
  it('leaves alone an object that begins a line where one can be', () => {
    const request = '{"execute":"stop","arguments":\n  {},"id":[\n{},\n{}]}';
    expect(qmpClient(bench().monitor).ask(request)).toEqual([{ return: {}, id: [{}, {}] }]);
  });

  it.each(['', '{"a":[', '{"a', '{"a\\', 'tru'])('follows the byte 0xFF after %j', (start) => {
    const { ask } = qmpClient(bench().monitor);
    expect(ask(start)).toEqual([]);
    expect(ask(Uint8Array.of(0xff))).toEqual([generic(/0xff/)]);
    expect(ask(STATUS)).toEqual([status]);
  });

  it('follows a message that is not UTF-8', () => {
    const { ask } = qmpClient(bench().monitor);
    expect(ask(Uint8Array.of(0x5b, 0x22, 0xc3, 0x22, 0x5d))).toEqual([generic(/UTF-8/)]);
    expect(ask(STATUS)).toEqual([status]);
  });

  it('follows nesting past the limit, which is refused before the message ends', () => {
    const { ask } = qmpClient(bench().monitor);
    const nested = (depth: number) => '['.repeat(depth) + ']'.repeat(depth);
    expect(ask(`{"execute":"stop","id":${nested(LIMITS.qmpNesting - 1)}}`)).toMatchObject([{ return: {} }]);
    expect(ask('['.repeat(LIMITS.qmpNesting + 1))).toEqual([generic(/nest/)]);
    expect(ask('['.repeat(10_000))).toEqual([]);
    expect(ask(`\n${STATUS}`)).toEqual([status]);
    expect(ask(nested(10_000) + STATUS)).toEqual([generic(/nest/), status]);
  });

  it('follows a message past the limit, which is refused before it ends, and none of which runs', () => {
    const { ask } = qmpClient(bench().monitor);
    const start = '{"execute":"stop"'.padEnd(LIMITS.qmpMessage - 1);
    expect(ask(`${start}}`)).toEqual([{ return: {} }]);
    expect(ask(`${start} `)).toEqual([]);
    expect(ask(',')).toEqual([generic(/at most 4194304 bytes/)]);
    expect(ask(`"id":{"execute":"cont"}}${STATUS}`)).toEqual([status]);
  });
});

describe('pretty output', () => {
  it("is laid out as QEMU's is", () => {
    let text = '';
    const session = new QmpSession(bench().monitor, (piece) => (text = piece), { pretty: true });
    session.feed('{"execute":"qmp_capabilities","id":[18446744073709551615,"a"]}');
    expect(text.split('\r\n')).toEqual([
      '{',
      '    "return": {',
      '    },',
      '    "id": [',
      '        18446744073709551615,',
      '        "a"',
      '    ]',
      '}',
      '',
    ]);
  });
});

describe('quit', () => {
  it('sends SHUTDOWN and its reply before the host is told', async () => {
    let sentBeforeQuit: string[] = [];
    const { monitor } = bench({ quit: () => (sentBeforeQuit = [...sent]) });
    const { session, sent } = qmpClient(monitor);
    session.feed('{"execute":"quit"}');
    await Promise.resolve();
    expect(messagesIn(sentBeforeQuit.join(''))).toMatchObject([
      { event: 'SHUTDOWN', data: { guest: false, reason: 'host-qmp-quit' } },
      { return: {} },
    ]);
  });
});
