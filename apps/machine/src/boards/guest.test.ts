import { readFileSync } from 'node:fs';
import { loadSnapshot, MS, saveSnapshot, SECOND } from '@qom/devices';
import { bundledGuest, GUEST_DEMO } from '@qom/machine';
import { describe, expect, it } from 'vitest';
import { virt } from './test/virt.js';

function atPrompt(ramSize?: number) {
  const board = virt(ramSize);
  const { machine, terminal } = board;
  const type = (input: string, duration = SECOND): string => {
    terminal.feed(input);
    machine.run(duration);
    return terminal.readText().replaceAll('\r\n', '\n');
  };
  machine.boot();
  return { ...board, type, greeting: type('') };
}

describe('the bundled guest', () => {
  it('is the committed image', () => {
    expect(bundledGuest()).toEqual(
      new Uint8Array(readFileSync(new URL('../../guest/guest.bin', import.meta.url))),
    );
  });

  it('greets, and then waits in wfi with no timer running, even in the least RAM', () => {
    const { machine, greeting } = atPrompt(64 * 1024);
    expect(greeting).toMatch(/^Hello from .*\nguest> $/);
    expect([machine.hart.halted, machine.clock.pendingTimers]).toEqual([true, 0]);
  });

  it('runs the demo to power-off, from input that came before it started', () => {
    const { machine, terminal, statuses } = virt();
    terminal.feed(GUEST_DEMO);
    machine.boot();
    machine.run(SECOND);
    const output = terminal.readText();
    for (const line of GUEST_DEMO.trim().split('\n')) expect(output).toContain(`guest> ${line}\r\n`);
    expect(output).toContain('\nserial@10000000\r\n');
    expect([statuses, machine.log]).toEqual([[0], []]);
  });

  it('sleeps until a timer interrupt, and takes each byte by interrupt', () => {
    const { type } = atPrompt();
    expect(type('sleep 1500\nuptime\n')).toBe('sleep 1500\n');
    expect(type('')).toContain('Up 2.500 s. Interrupts: 2 timer, 18 serial.');
  });

  it.each(['1970-01-01 00:00:01', '2024-02-29 23:59:59', '2100-03-01 12:34:56'])(
    'reads the date %s',
    (date) => {
      const { machine, type } = atPrompt();
      machine.clock.epoch = Date.parse(`${date}Z`) - machine.clock.now / MS;
      expect(type('date\n')).toContain(`\n${date} UTC\n`);
    },
  );

  it('edits a line, and takes any kind of line end', () => {
    const { type } = atPrompt();
    expect(type('junk\x15echo é\x7fa\x1b[1;5Db\r\n')).toMatch(/\nab\nguest> $/);
    expect(type('oops\x03\r')).toBe('oops^C\nguest> \nguest> ');
  });

  it('pokes and peeks at each width, in hex or decimal', () => {
    const { machine, type } = atPrompt();
    type('poke 0x8010_0000 0x1122334455667788 8\npoke 0x80100001 255 1\npoke 0X80100002 0xAbCd 2\n');
    expect(machine.memory.read64(0x8010_0000)).toBe(0x1122_3344_abcd_ff88n);
    const answers = ['1', '2', '', '8'].map((width) => type(`peek 0x80100000 ${width}\n`).split('\n')[1]);
    expect(answers).toEqual(['0x88', '0xff88', '0xabcdff88', '0x11223344abcdff88']);
  });

  it.each([
    ['peek 0x5000000', 'faulted'],
    ['poke 0xffffffffffffffff 1 1', 'faulted'],
    ['poke 0x80100000 256 1', 'too big'],
    ['poke 0x80100000', 'Give an address, a value'],
    ['poke 0x80100000 1 3', 'Give an address, a value'],
    ['poke 0x80100000 1 4 4', 'Give an address, a value'],
    ['peek 0x', 'Give an address'],
    ['peek 12ab', 'Give an address'],
    ['peek 0x10000000000000000', 'Give an address'],
  ])("refuses '%s' and carries on", (line, reason) => {
    const { machine, type } = atPrompt();
    expect(type(`${line}\n`)).toContain(reason);
    expect(type('echo still here\n')).toContain('\nstill here\n');
    expect(machine.memory.read(0x8010_0000, 4)).toBe(0);
  });

  it('explains bad input', () => {
    const { type, statuses } = atPrompt();
    expect(type('halt\n')).toContain("There is no command 'halt'");
    expect(type('poweroff 256\n')).toContain('from 0 to 255');
    expect(type(`poweroff${' '.repeat(300)}\n`)).toContain('too long');
    expect(statuses).toEqual([]);
  });

  it('reboots without losing input, and powers off with a status', () => {
    const { type, greeting, statuses } = atPrompt();
    expect(type('reboot\necho on\n')).toBe(`reboot\nRebooting.\n${greeting}echo on\non\nguest> `);
    type('poweroff 3\n');
    expect(statuses).toEqual([3]);
  });

  it('carries on in a new machine from the middle of a sleep, and can reboot there', () => {
    const original = atPrompt();
    original.type('sleep 1500\n');
    const { machine, terminal } = virt();
    loadSnapshot(machine, saveSnapshot(original.machine));
    terminal.feed('uptime\nreboot\n');
    machine.run(SECOND);
    expect(terminal.readText().replaceAll('\r\n', '\n')).toBe(original.type('uptime\nreboot\n'));
    expect(Buffer.compare(saveSnapshot(machine), saveSnapshot(original.machine))).toBe(0);
  });
});
