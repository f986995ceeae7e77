import { LIMITS } from '@qom/monitor';
import { describe, expect, it } from 'vitest';
import { bench, Gadget, qtestClient } from './test/bench.js';
import { picture } from './test/picture.js';

/** Plays lines of `request => answer`. With no arrow the answer is `OK`, and `|` separates its lines. */
function play(script: string): void {
  const { ask } = qtestClient(bench().machine);
  for (const line of script.trim().split(/\n\s*/)) {
    const [request, answer = 'OK'] = line.split(' => ');
    expect(`${request} => ${ask(request).replaceAll('\n', ' | ')}`).toBe(`${request} => ${answer}`);
  }
}

describe('qtest', () => {
  it("reads and writes ports, in QEMU's format", () => {
    play(`inb 0x200 => OK 0x0060
      outb 0x200 0x1a5
      inw 0x200 => OK 0xa5a5
      outw 0x1ff 0x1234
      inb 0x200 => OK 0x0012
      outl 0x1fd 0xfe000000
      inl 0x1fd => OK 0xfeffffff
      inb 0x300 => OK 0x00ff
      inl 0xffff => OK 0x00ff
      endianness => OK little`);
  });

  it('reads and writes memory at every width', () => {
    play(`writeq 0x10 0xfedcba9876543210
      readq 0x10 => OK 0xfedcba9876543210
      readl 0x14 => OK 0x00000000fedcba98
      readw 0x11 => OK 0x0000000000005432
      writel 0x10 0xffffffff01020304
      writew 0x14 0x10506
      writeb 0x16 7
      readb 0x16 => OK 0x0000000000000007
      readq 0x10 => OK 0xfe07050601020304`);
  });

  it('moves blocks, cutting or padding the data to the size', () => {
    play(`memset 0 8 0x1ff
      write 0 2 0xaB0912
      write 3 2 0x34
      read 0 6 => OK 0xab09ff3400ff
      b64write 1 2 YWJj
      b64read 0 4 => OK q2FiNA==
      read 0 0 => OK 0x
      memset 0 0 1`);
  });

  it('reads a hole as zeros and ignores a write there, up to the last 64-bit address', () => {
    play(`writel 0xfffe 0x11223344
      readl 0xfffe => OK 0x0000000000003344
      read 0xffff 2 => OK 0x3300
      writeq 0xfffffffffffffff8 1
      readq 0xfffffffffffffff8 => OK 0x0000000000000000
      memset 0x20000000000000 4 1
      readb 0x20000000000001 => OK 0x0000000000000000
      readb 1 => OK 0x0000000000000000`);
  });

  it('reads numbers as C does', () => {
    play(`writeb 010 +0X1F
      readb 8 => OK 0x000000000000001f
      writeq 00 -2
      readq 0 => OK 0xfffffffffffffffe
      writel 0 18446744073709551613
      readl\t  0 => OK 0x00000000fffffffd`);
  });

  it('moves the clock forwards only, and by default to the next timer', () => {
    play(`irq_intercept_out g
      clock_step => OK 0
      clock_step 100 => OK 100
      outb 0x202 50
      clock_set 149 => OK 149
      clock_set 3 => OK 149
      clock_step => IRQ raise 0 | OK 150
      clock_set 9007199254740991 => OK 9007199254740991
      clock_step 1 => FAIL A step must be from 0 to 0, not 1.`);
  });

  it('reports changes of intercepted lines before the answer, and drives inputs by name', () => {
    play(`irq_intercept_in /machine/bridge
      irq_intercept_in bridge
      irq_intercept_out g => FAIL IRQ intercept already enabled
      outb 0x201 1 => IRQ raise 3 | OK
      outb 0x201 1
      outb 0x201 0 => IRQ lower 3 | OK
      set_irq_in bridge irq 9 -1 => IRQ raise 9 | OK
      set_irq_in g unnamed-gpio-in 1 1
      inb 0x200 => OK 0x0001
      set_irq_in g power-good 0 1`);
  });

  it('sends a change that no command caused at once, until the session is closed', () => {
    const { machine, gadget } = bench();
    const { ask, session, sent } = qtestClient(machine);
    ask('irq_intercept_in g powerGood');
    gadget.powerGood.drive(true);
    session.close();
    gadget.powerGood.drive(false);
    expect(sent).toEqual(['IRQ raise 0\n']);
  });

  it('can intercept another device once the first is unplugged', () => {
    const { machine, gadget } = bench();
    const { ask } = qtestClient(machine);
    ask('irq_intercept_out g');
    machine.unplug(gadget);
    machine.plug(new Gadget(), { id: 'h' });
    expect([ask('irq_intercept_out h'), ask('outb 0x201 1')]).toEqual(['OK', 'IRQ raise 0\nOK']);
  });

  it.each([
    ['no_such', /^FAIL Unknown command 'no_such'$/],
    ['', /Unknown command ''/],
    ['constructor', /Unknown command/],
    ['clock_stp', /Did you mean 'clock_step'/],
    ['outb 0x200', /Usage: outb PORT VALUE/],
    ['inb 1 2', /Usage/],
    ['outb 0x10200 1', /port/],
    ['outb 0x200 08', /'08' is not a number/],
    ['outb 0x200 1e3', /not a number/],
    ['writeq 0 0x10000000000000000', /64 bits/],
    ['write 0 2 0x12zz', /hex/],
    ['write 0 2 0x123', /hex/],
    ['b64write 0 2 Y', /base64/],
    [`read 0 ${LIMITS.transfer + 1}`, /size/],
    ['memset 0 -1 1', /size/],
    ['clock_step -1', /step/],
    ['irq_intercept_in nope', /no object/],
    ['irq_intercept_out g iqr', /Did you mean 'irq'/],
    ['set_irq_in g knock 2 1', /from 0 to 1/],
    ['set_irq_in /objects/ram knock 0 1', /not of type 'device'/],
    ['inb 0x203', /^FAIL The gadget\\x0abroke$/],
  ])('refuses %j in one line, changes nothing and carries on', (line, why) => {
    const { machine } = bench();
    const { ask } = qtestClient(machine);
    const before = picture(machine);
    const answer = ask(line);
    expect(answer).toMatch(/^FAIL .*$/);
    expect(answer).toMatch(why);
    expect(picture(machine)).toEqual(before);
    expect(ask('inb 0x200')).toBe('OK 0x0060');
  });

  it('refuses a line past the limit before it ends, and skips the rest of it', () => {
    const { say } = qtestClient(bench().machine);
    expect(say(new Uint8Array(LIMITS.qtestLine + 1))).toMatch(/^FAIL A line may have at most \d+ bytes.\n$/);
    expect(say('outb 0x200 1\ninb 0x200\n')).toBe('OK 0x0060\n');
  });
});
