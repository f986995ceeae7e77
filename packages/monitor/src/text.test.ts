import { LIMITS } from '@qom/monitor';
import { describe, expect, it } from 'vitest';
import { bench, textClient } from './test/bench.js';

function open() {
  const parts = bench();
  return { ...parts, ...textClient(parts.monitor) };
}

describe('the text monitor', () => {
  it('greets, and prompts after every line unless a line editor does', () => {
    const { opening, ask } = textClient(bench().monitor, true);
    expect(opening).toBe("bench 1.0 monitor - type 'help' for more information\n(qom) ");
    expect([ask(''), ask('info version')]).toEqual(['(qom) ', 'bench 1.0\n(qom) ']);
    expect(open().opening).not.toContain('(qom)');
  });

  it('describes all commands, a group or one', () => {
    const { ask } = open();
    expect(ask('help')).toMatch(/^info qtree +-- .*^device_add DRIVER.*^quit\|q /ms);
    expect(ask('info')).toMatch(/^(info.*\n)+$/);
    expect(ask('? c')).toMatch(/^cont\|c +-- Sets the machine running\n$/);
  });

  it("reads and writes ports and memory, in QEMU's formats", () => {
    const { ask, machine } = open();
    machine.memory.writeBytes(0, Uint8Array.of(0xff, 0xff, 0x41, 0x0a, 1, 2, 3, 4, 5));
    const lines = [
      'o /b 0x200 0x12',
      'i/b 0x200',
      'i /h 0x200',
      'i 0x300',
      'xp /9xb 0',
      'xp 2*4-3-1',
      'xp /2dh 0',
    ];
    expect([...lines, 'xp /1uw 0', 'xp /2oh 4', 'xp /3c 1', 'xp /2g 0xfff8'].map(ask).join(''))
      .toMatchInlineSnapshot(`
      "portb[0x0200] = 0x12
      portw[0x0200] = 0x1212
      portl[0x0300] = 0xffffffff
      0000000000000000: 0xff 0xff 0x41 0x0a 0x01 0x02 0x03 0x04
      0000000000000008: 0x05
      0000000000000004: 0x04030201
      0000000000000000:    -1  2625
      0000000000000000:  172097535
      0000000000000004:  01001  02003
      0000000000000001: '\\xff' 'A' '\\n'
      000000000000fff8: 0x0000000000000000
      0000000000010000: Cannot access memory
      "
    `);
  });

  it('lists, gets and sets properties', () => {
    const { ask, gadget } = open();
    expect(ask('qom-list') + ask('qom-list peripheral')).toBe('/\ntype (string)\ng (child<gadget>)\n');
    expect(ask('qom-set g serial 0xffffffffffffffff') + ask('qom-get g serial')).toBe(
      '18446744073709551615\n',
    );
    ask('qom-set g label two words');
    expect(gadget.label).toBe('two words');
    expect(ask('qom-set -j g label "\\u001b[2J\\u009b"') + ask('qom-get "g" label')).toBe(
      '"\\u001b[2J\\x9b"\n',
    );
  });

  it('adds and removes devices, objects and character devices', () => {
    const { ask, machine } = open();
    const tree = ask('info qom-tree /');
    const lines = ['chardev-add ringbuf,id=r', 'object_add memory-backend-ram,id=m,size=1M'];
    expect([...lines, 'device_add gadget,id=h,iobase=0x300,chardev=r'].map(ask).join('')).toBe('');
    expect(machine.ports.read(0x300, 1)).toBe(0x60);
    expect(ask('info chardev')).toBe('r: filename=ringbuf\n');
    expect(ask('ringbuf_write r "a \\"b\\"\\nc"') + ask('ringbuf_read r 1k')).toBe('a "b"\nc\n');
    expect(['device_del h', 'object_del m', 'chardev-remove r'].map(ask).join('')).toBe('');
    expect(ask('info qom-tree /')).toBe(tree);
  });

  it('gives help for types', () => {
    const { ask } = open();
    expect(ask('device_add help')).toContain('name "gadget"');
    expect(ask('info qdm')).toBe(ask('device_add ?'));
    expect(ask('device_add gadget,help')).toContain('values: fast, slow');
    expect(ask('object_add help')).toContain('memory-backend-ram');
  });

  it('controls, saves and loads the machine', () => {
    const { ask, gadget } = open();
    const statuses = ['', 'c', 'stop', 'migrate "file:a b"'].map((line) => ask(line) + ask('info status'));
    expect(statuses.join('').replaceAll('VM status: ', '')).toBe(
      'paused (prelaunch)\nrunning\npaused\npaused (postmigrate)\n',
    );
    expect(ask('info migrate')).toBe('Migration status: completed\n');
    gadget.latch = 1;
    expect(ask('savevm s') + ask('system_reset') + gadget.latch).toBe('96');
    expect(ask('loadvm s') + gadget.latch).toBe('1');
  });

  it('shows the trees, the log, and all about one device', () => {
    const { ask } = open();
    ask('o /w 0x200 0x00090107');
    expect(ask('info qtree')).toContain('dev: gadget, id "g"');
    expect(ask('info mtree')).toContain('address-space: I/O');
    expect(ask('info qom-tree')).toMatch(/^\/machine \(bench-machine\)\n/);
    expect(ask('info log') + ask('info device g')).toMatchInlineSnapshot(`
      "0 ns guest-error /machine/peripheral/g: Port 3 is read-only
      /machine/peripheral/g (gadget): Has one of everything
      properties:
        iobase = 512 (0x200)
        irq = 3 (0x3)
        chardev = ""
        mode = "fast"
        serial = 0 (0x0)
        label = ""
        faulty = false
      state:
        latch = 7 (0x7)
      inputs:
        knock[0] = low
        knock[1] = low
        powerGood = low
      outputs:
        irq = high -> /machine/bridge irq[3]
      regions:
        registers = I/O 0000000000000200-0000000000000203
      timers:
        Timer 'alarm' of /machine/peripheral/g (gadget) = 9 ns
      "
    `);
  });

  it('runs any QMP command, and is run by one', () => {
    const { ask, monitor } = open();
    expect(ask("qmp qom-get {'path': 'g', 'property': 'irq'}") + ask('qmp stop')).toBe('3\n{}\n');
    expect(monitor.execute('human-monitor-command', { 'command-line': 'nope' })).toBe(
      "unknown command: 'nope'\r\n",
    );
  });

  it.each([
    ['info qtre', /^unknown command: 'info qtre'. Did you mean 'info qtree'\?/],
    ['help nope', /^unknown command/],
    ['\x1b[2J', /^unknown command: '\\x1b\[2J'/],
    ['qom-get g', /^Error: Usage: qom-get PATH PROPERTY/],
    ['stop now', /^Error: Usage/],
    ['qom-get "g label', /closing quote/],
    ['xp /4i 0', /not a format/],
    ['xp /99999999 0', /at most/],
    ['xp -1', /beyond memory/],
    ['i /g 0', /\/b, \/h or \/w/],
    ['i /b 0x203', /gadget\\x0abroke/],
    ['device_add gadget,mode=fats', /Did you mean 'fast'/],
    ['qmp device_add 5', /must be an object/],
    ['x'.repeat(LIMITS.textLine + 1), /at most 65536 bytes/],
  ])('answers a bad line in one line (%#), and carries on', (line, why) => {
    const { ask } = open();
    const answer = ask(line);
    expect(answer).toMatch(why);
    expect(answer).toMatch(/^.*\n$/);
    expect(ask('qom-get g irq')).toBe('3\n');
  });

  it.each<[string, string[]]>([
    ['qom-', ['qom-get', 'qom-list', 'qom-set']],
    ['inf', ['info']],
    ['info q', ['qdm', 'qom-tree', 'qtree']],
    ['help system_r', ['system_reset']],
    ['qom-list /machine/per', ['/machine/peripheral', '/machine/peripheral-anon']],
    ['info qom-tree /o', ['/objects']],
    ['qom-get ', ['/', 'g', 'ram']],
    ['qom-get g i', ['iobase', 'irq']],
    ['qom-set -j g mode ', ['fast', 'slow']],
    ['qom-get nope ', []],
    ['device_add g', ['gadget']],
    ['device_add gadget,i', ['gadget,id=', 'gadget,iobase=', 'gadget,irq=']],
    ['device_add gadget,id=a,faulty=', ['gadget,id=a,faulty=off', 'gadget,id=a,faulty=on']],
    ['device_add gadget,bus=i', ['gadget,bus=isa.0']],
    ['device_add gadget,chardev=', ['gadget,chardev=c']],
    ['device_del ', ['g']],
    ['object_add m', ['memory-backend-ram']],
    ['object_del ', ['ram']],
    ['chardev-add r', ['ringbuf']],
    ['chardev-remove ', ['c']],
    ['qmp query-st', ['query-status']],
    ['stop ', []],
  ])('completes %j', (line, completions) => {
    const { session, ask } = open();
    ask('chardev-add null,id=c');
    expect(session.complete(line)).toEqual([completions, line.split(' ').at(-1)]);
  });
});
