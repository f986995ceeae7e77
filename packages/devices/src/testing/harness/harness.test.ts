import {
  Cpu,
  cpuClock,
  Chardev,
  defineDevice,
  Device,
  holdTime,
  MemoryDrive,
  MS,
  NullChardev,
} from '@qom/devices';
import { saveSnapshot, SECOND, SysBusDevice, t, US, type CpuClock } from '@qom/devices';
import { harness, mount } from '@qom/devices/testing';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test, vi } from 'vitest';

/** Plays a guest's console: it prints a byte every 100 µs, and answers a line with `reply`. */
class Shell extends defineDevice(Device, {
  name: 'shell',
  description: 'Echoes and answers lines',
  properties: { chardev: { type: t.link(Chardev), description: 'Its console' } },
  state: { line: { type: t.string } },
  queues: { unsent: { capacity: 100_000 } },
  timers: ['next'],
}) {
  reply = (line: string): string => `${line.toUpperCase()}\r\n$ `;
  print(text: string): void {
    for (const byte of new TextEncoder().encode(text)) this.unsent.push(byte);
    if (!this.next.pending) this.next.startIn(100 * US);
  }
  onNext(): void {
    if (this.unsent.length > 0) this.chardev!.put(this.unsent.shift()!);
    if (this.unsent.length > 0) this.next.startIn(100 * US);
    else this.chardev!.pump();
  }
  protected override onRealize(): void {
    const receive = (byte: number): void => {
      if (byte !== 10) return void (this.line += String.fromCharCode(byte));
      this.print(`${this.line}\r\n${this.reply(this.line)}`);
      this.line = '';
    };
    this.untilUnrealize(this.chardev!.connect({ receive, canReceive: () => this.unsent.length === 0 }));
  }
}

class Fetcher extends defineDevice(SysBusDevice, {
  name: 'fetcher',
  description: 'Fetches a word 100 ms after it is given an address, and interrupts',
  registers: {
    source: { offset: 0, size: 4 },
    word: { offset: 4, size: 4 },
    status: { offset: 8, fields: { done: { bit: 0, access: 'write-one-to-clear' } } },
  },
  state: { seen: { type: t.array(t.struct({ bytes: t.bytes(2) })) } },
  regions: { registers: { size: 16 } },
  masters: { dma: 'Fetches' },
  inputs: { back: 'Its own interrupt' },
  outputs: { irq: 'High when done' },
  timers: ['ready'],
}) {
  onSourceWrite(): void {
    this.ready.startIn(100 * MS);
  }
  onReady(): void {
    this.word.value = this.dma.read(this.source.value, 4) ?? 0xdead;
    this.seen.push({ bytes: new Uint8Array(2) });
    this.seen[0].bytes[0]++;
    this.status.done = true;
    this.updateLines();
  }
  onBack(): void {}
  protected override updateLines(): void {
    this.irq.set(this.status.done);
  }
}

class Counter extends defineDevice(Device, {
  name: 'counter',
  description: 'Counts, once every microsecond',
  interfaces: [Cpu],
  state: { count: { type: t.uint32 }, halted: { type: t.bool } },
}) {
  #clock!: CpuClock;
  #preempted = false;
  onCount = (): void => {};
  protected override onRealize(): void {
    this.#clock = cpuClock(this);
  }
  execute(until: number): void {
    for (this.#preempted = false; this.#clock.now < until && !this.#preempted; this.#clock.advance(US)) {
      this.count++;
      this.onCount();
    }
  }
  preempt(): void {
    this.#preempted = true;
  }
}

function bench() {
  const rig = mount(Fetcher);
  const { machine, device, clock } = rig;
  machine.memory.map(0, machine.ram);
  device.irq.connect(device.back);
  const guest = harness(machine);
  const shell = machine.plug(new Shell({ chardev: new NullChardev() }));
  onTestFinished(() => guest.dispose());
  const fetch = async (address: number): Promise<number> => {
    rig.write(8, 1, 1);
    rig.write(0, 4, address);
    await guest.waitForLine(device.irq);
    return device.word.value;
  };
  return { guest, rig, machine, device, clock, shell, fetch };
}

const failure = (code: string, text: string | RegExp): object => ({
  code,
  message: expect.stringMatching(text),
});

describe('a wait', () => {
  test.each([0, 1, 2])(
    'for an interrupt at 100 ms wakes at exactly 100 ms, with %i busy CPUs',
    async (cpus) => {
      const { guest, rig, machine, device, clock } = bench();
      for (let i = 0; i < cpus; i++) machine.plug(new Counter());
      rig.write(0, 4, 0);
      expect([await guest.waitForLine(device.irq, { timeout: 100 * MS }), clock.now]).toEqual([
        100 * MS,
        100 * MS,
      ]);
      expect(await guest.waitForLine(device.irq)).toBe(100 * MS);
    },
  );

  test('sees a pulse, a fall and an event', async () => {
    const { guest, machine, device, clock } = bench();
    clock.timer(() => device.irq.pulse()).startAt(7);
    clock.timer(() => device.guestError('one')).startAt(8);
    clock.timer(() => device.guestError('two')).startAt(9);
    clock.timer(() => machine.requestShutdown(3)).startAt(SECOND);
    expect(await guest.waitForLine(device.irq)).toBe(7);
    expect(await guest.waitForLine(device.irq, { level: false })).toBe(7);
    expect(await guest.waitForEvent('log', { when: ({ message }) => message === 'two' })).toMatchObject({
      time: 9,
    });
    expect([await guest.waitForEvent('shutdown'), clock.now]).toEqual([{ status: 3 }, SECOND]);
  });

  test('beside others goes on at its own instant, whatever their order', async () => {
    const times = fc.array(fc.integer({ min: 0, max: 1000 * SECOND }), { maxLength: 6 });
    const property = fc.asyncProperty(times, async (durations) => {
      const { guest, clock } = bench();
      const woken = durations.map((duration) => guest.wait(duration).then(() => clock.now));
      expect(await Promise.all(woken)).toEqual(durations);
    });
    await fc.assert(property, { seed: 1, numRuns: 30 });
  });

  test('for a condition ends at the timer, the access or the instruction that made it true', async () => {
    const { guest, rig, machine, device, clock } = bench();
    rig.write(0, 4, 0);
    expect([await guest.waitUntil(() => device.seen[0]), clock.now]).toEqual([device.seen[0], 100 * MS]);
    const cpu = machine.plug(new Counter());
    cpu.onCount = () => cpu.count === 1234 && rig.write(0, 4, 8);
    await guest.waitUntil(() => rig.read(0, 4) === 8);
    expect(cpu.count).toBe(1234);
    await guest.waitUntil(() => device.seen.length === 2);
    expect(clock.now).toBe(201_233 * US);
    await guest.waitUntil(() => cpu.count === 102_345, { eachInstruction: true });
    await guest.waitUntil(() => cpu.count > 103_000);
    expect(cpu.count).toBeLessThanOrEqual(103_011);
  });

  test('passes no time while the host holds it, even under fake timers', async () => {
    const { guest, machine, clock } = bench();
    let held = 0;
    const answer = new Promise((resolve) => setTimeout(resolve, 5));
    clock
      .timer(() =>
        holdTime(
          machine,
          answer.then(() => (held = clock.now)),
        ),
      )
      .startAt(MS);
    vi.useFakeTimers();
    onTestFinished(() => void vi.useRealTimers());
    await Promise.all([guest.wait(SECOND), guest.wait(2 * SECOND)]);
    expect([held, clock.now]).toEqual([MS, 2 * SECOND]);
  });

  test('that would never end leaves the host free to cancel it', async () => {
    const { guest, machine, device } = bench();
    machine.plug(new Counter());
    setTimeout(() => guest.dispose());
    await expect(guest.waitForLine(device.irq, { timeout: Infinity })).rejects.toMatchObject({
      code: 'wait-cancelled',
    });
    await expect(guest.wait(1)).rejects.toMatchObject({ code: 'not-realized' });
  });

  test('fails with what a device or the condition throws, and at once at a power-off', async () => {
    const { guest, machine, clock } = bench();
    clock.timer(() => expect.fail('in a timer')).startAt(5);
    clock.timer(() => machine.requestShutdown()).startAt(MS);
    await expect(guest.wait(SECOND)).rejects.toThrow('in a timer');
    await expect(guest.waitUntil(() => expect.fail('in the condition'))).rejects.toThrow('in the condition');
    await expect(guest.waitForText('x')).rejects.toMatchObject(failure('powered-off', 'powered off at 1 ms'));
  });

  test('that times out shows the console, the guest errors, the faults and the last accesses', async () => {
    const { guest, rig, device, shell } = bench();
    shell.print(`${'old\n'.repeat(30)}\x1b[31mred\x1b[0m\x07`);
    guest.failDma(device);
    rig.write(0, 4, 0x40);
    for (let i = 0; i < 1000; i++) rig.read(8);
    const error = await guest.waitForText('never', { timeout: SECOND }).catch((error) => error);
    expect([error.code, error.stack]).toEqual(['timeout', expect.stringContaining('harness.test.ts')]);
    expect(error.message)
      .toBe(`Timed out after 1000 ms of virtual time, waiting for "never" on the console. No timer is running.

Console:
${'  | old\n'.repeat(19)}  | red\\x07

Guest errors:
  100.000000 ms /machine/peripheral/device: DMA read of 4 bytes at 0x40 failed: a fault was injected

Injected faults:
  failDma on /machine/peripheral/device (fetcher), hits: 1

Last accesses:
  /machine/peripheral/device
    0.000000 ms write source = 0x40
    0.000000 ms read status = 0x0 (1000 times)`);
  });

  test('refuses bad arguments by name', async () => {
    const { guest, device, shell } = bench();
    await expect(guest.waitForLine('login:' as never)).rejects.toThrow('use waitForText');
    await expect(guest.waitForText('')).rejects.toThrow('not an empty one');
    await expect(guest.waitForText('a', { timeot: 1 } as never)).rejects.toThrow("'timeout'");
    await expect(guest.waitForText('a', 5 as never)).rejects.toThrow('are an object');
    await expect(guest.wait(NaN)).rejects.toThrow('in nanoseconds');
    await expect(guest.waitForEvent('shutdwn' as never)).rejects.toThrow("'shutdown'");
    await expect(guest.waitUntil(async () => false)).rejects.toThrow('not with a promise');
    await expect(guest.command('a\n')).rejects.toThrow('one line');
    expect(() => guest.restore()).toThrow('needs a checkpoint');
    expect(() => guest.failDma(shell)).toThrow("declares no 'masters'");
    expect(() => guest.failDma(device, { times: -1 })).toThrow("'times'");
    expect(() => guest.loseInterrupt(device.back as never)).toThrow('takes an output');
    expect(() => harness(mount(Fetcher).machine).type('a')).toThrow('has no console');
    expect(() => harness(mount(Fetcher) as never)).toThrow('takes a machine');
  });
});

describe('a console', () => {
  test('wakes a wait at the last byte of its text, and is read only once', async () => {
    const { guest, shell, clock } = bench();
    shell.print('a.é\r\na.é\r\n');
    await guest.waitForText('a.é');
    expect(clock.now).toBe(400 * US);
    await guest.wait(SECOND);
    await guest.waitForText('a.é\r\n');
    await expect(guest.waitForText('a.é')).rejects.toThrow('an earlier wait or command has read past it');
    expect(guest.output()).toBe('a.é\na.é\n');
  });

  test('gives a pattern all that it would match, however long', async () => {
    const { guest, shell } = bench();
    shell.print(`0-1\n0\nsize=4096 begin\n${'filler\n'.repeat(500)}end left=77`);
    await guest.waitForText(/^0$/m);
    expect(guest.output()).toBe('0-1\n0\n');
    expect((await guest.waitForText(/size=(\d*)/g))[1]).toBe('4096');
    expect((await guest.waitForText(/begin.*end/s))[0]).toHaveLength(3509);
    expect((await guest.waitForText(/left=(?<left>\d+)/)).groups!.left).toBe('77');
  });

  test("gives a command's output without its echo or the prompt, whatever that output is", async () => {
    const { guest, shell } = bench();
    shell.print('Welcome\r\nme@here$ \x1b[6n');
    const text = fc.string({ unit: fc.constantFrom(...'ab #$>\né'), maxLength: 12 });
    const property = fc.asyncProperty(text, async (output) => {
      shell.reply = () => `${output}me@here$ `;
      expect(await guest.command('a > b')).toBe(output.replace(/\n$/, ''));
    });
    await fc.assert(property, { seed: 1 });
  });

  test('takes prompts of any form, and one command at a time', async () => {
    const { guest, shell } = bench();
    shell.print('$ ');
    shell.reply = () => 'Started\n(gdb) ';
    const first = guest.command('gdb', { prompt: /\(\w+\) / });
    await expect(guest.command('two')).rejects.toMatchObject({ code: 'in-use' });
    expect(await first).toBe('Started');
    await expect(guest.command('run')).rejects.toThrow('the prompt after "run"');
  });

  test('is one of any number', async () => {
    const { guest, machine } = bench();
    const console = new NullChardev();
    machine.plug(new Shell({ chardev: console })).print('Second\n> ');
    await guest.wait(SECOND);
    expect(await guest.waitForPrompt({ console })).toBe('Second\n');
    expect([await guest.command('hi', { console }), guest.output()]).toEqual(['HI', '']);
  });
});

describe('a checkpoint', () => {
  test('brings back the same bytes as a snapshot would, any number of times', async () => {
    const { guest, machine, fetch } = bench();
    const step = fc.tuple(fc.nat(0xfffc), fc.constantFrom(0, 1, 0x8000_0000));
    const property = fc.asyncProperty(fc.array(step), fc.array(step), async (before, after) => {
      const take = async (steps: typeof before): Promise<void> => {
        for (const [address, value] of steps) {
          machine.memory.write(address, 4, value);
          await fetch(address);
        }
      };
      await take(before);
      const [checkpoint, bytes] = [guest.save(), saveSnapshot(machine)];
      for (let again = 0; again < 2; again++) {
        await take(after);
        guest.restore(checkpoint);
        expect(Buffer.compare(saveSnapshot(machine), bytes)).toBe(0);
      }
    });
    await fc.assert(property, { seed: 1, numRuns: 10 });
  });

  test('leaves nothing of one case to the next: no input, text, error, fault, wait or power-off', async () => {
    const { guest, machine, device, shell, fetch } = bench();
    shell.print('$ ');
    await guest.waitForPrompt();
    guest.save();
    guest.type('one\ntwo\n');
    guest.failDma(device, { times: Infinity });
    device.guestError('oops');
    const forgotten = guest.wait(SECOND);
    machine.requestShutdown();
    guest.restore();
    await expect(forgotten).rejects.toMatchObject(failure('wait-cancelled', 'await missing'));
    expect([await guest.command('x'), guest.output(), await fetch(0), guest.log]).toEqual([
      'X',
      '$ x\nX\n$ ',
      0,
      [],
    ]);
  });

  test('is refused, with nothing changed, once a device has come or gone', async () => {
    const { guest, machine, shell, clock } = bench();
    guest.save();
    shell.print('text');
    await guest.wait(MS);
    const added = machine.plug(new Counter(), { id: 'added' });
    expect(() => guest.restore()).toThrow(/added.*has been added since/);
    expect([clock.now, guest.output()]).toEqual([MS, 'text']);
    machine.unplug(added);
    guest.restore();
    expect([clock.now, guest.output()]).toEqual([0, '']);
  });
});

describe('a fault', () => {
  test('strikes the transfers that it is told to', async () => {
    const { guest, device, fetch } = bench();
    const fault = guest.failDma(device, { when: ({ address }) => address > 0, after: 1, times: 2 });
    const words = [];
    for (const address of [0, 4, 0, 4, 4, 4]) words.push(await fetch(address));
    expect([words, fault.hits]).toEqual([[0, 0, 0, 0xdead, 0xdead, 0], 2]);
    guest.failDma(device).remove();
    expect(await fetch(0)).toBe(0);
  });

  test("fails a drive's request, and no other", () => {
    const { guest } = bench();
    const drive = new MemoryDrive({ size: 1024 });
    guest.failDisk(drive, { when: ({ operation }) => operation === 'write' });
    drive.flush();
    expect(() => drive.write(0, new Uint8Array(512).fill(1))).toThrow('a fault was injected');
    drive.write(512, new Uint8Array(512).fill(2));
    expect([drive.toBytes()[0], drive.toBytes()[512]]).toEqual([0, 2]);
  });

  test('loses one interrupt, and delivers it late if it is removed first', async () => {
    const { guest, rig, device, fetch } = bench();
    const heard = rig.probe(device.back);
    guest.loseInterrupt(device.irq);
    await fetch(0);
    expect([device.irq.level, heard.changes]).toEqual([true, []]);
    expect(() => guest.save()).toThrow('is lost');
    await fetch(0);
    expect(heard.changes).toEqual([{ time: 200 * MS, level: true }]);
    const late = guest.loseInterrupt(device.irq);
    await fetch(0);
    await guest.wait(MS);
    late.remove();
    expect(heard.changes.at(-1)).toEqual({ time: 301 * MS, level: true });
  });
});
