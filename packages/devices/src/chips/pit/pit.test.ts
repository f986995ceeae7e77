import {
  defineDevice,
  Device,
  IsaBridge,
  loadSnapshot,
  MAX_TIME,
  MS,
  saveSnapshot,
  SECOND,
  t,
} from '@qom/devices';
import { I8259, IsaPit, PcSpeaker } from '@qom/devices/chips';
import { checkConformance, mount, type Action, type MountOptions } from '@qom/devices/testing';
import { cast } from '@qom/kernel';
import fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';

const HERTZ = 1_193_182n;
const DAY = 86_400 * SECOND;
const timeOfTick = (tick: number): number => Number((BigInt(tick) * 1_000_000_000n + HERTZ - 1n) / HERTZ);

/** A timer whose first counter obeys its gate, which is high. */
function bench(options: MountOptions<typeof IsaPit> = { strict: true, gated: 0b101 }) {
  const rig = mount(IsaPit, options);
  const { device: pit, clock } = rig;
  const put = (offset: number, ...bytes: number[]) => bytes.forEach((byte) => rig.write(offset, 1, byte));
  const load = (count: number) => put(0, count & 0xff, count >> 8);
  const program = (mode: number, count: number, bcd = 0) => (put(3, 0x30 | (mode << 1) | bcd), load(count));
  const count = () => (put(3, 0x00), rig.read(0) | (rig.read(0) << 8));
  const status = () => (put(3, 0xe2), rig.read(0));
  /** What `look` gives now and after each tick. A tick here is a little long, so it never falls short. */
  const sample = <T>(ticks: number, look: () => T) =>
    Array.from({ length: ticks }, () => [look(), clock.advance(839)][0] as T);
  const wave = (ticks: number) => sample(ticks, () => +pit.out[0].level).join('');
  const gate = (level: boolean) => pit.gate[0].drive(level);
  gate(true);
  return { rig, pit, clock, put, load, program, count, status, sample, wave, gate };
}

/** A timer as a PC has it, with an interrupt controller behind it. */
function withPic() {
  const parts = bench({});
  const { machine } = parts.rig;
  const pic = machine.plug(new I8259({ master: true, iobase: 0x20 }));
  cast(machine.peripheral.children.get('bridge'), IsaBridge).irqOut[0].connect(pic.ir[0]);
  const serve = () => (pic.acknowledge(), machine.ports.write(0x20, 1, 0x20));
  return { ...parts, machine, pic, serve };
}

describe('by the datasheet', () => {
  test.each([
    [0, 4, '0000111111', [4, 3, 2, 1, 0, 0xffff]],
    [2, 4, '1110111011', [4, 3, 2, 1, 4, 3]],
    [3, 4, '1100110011', [4, 2, 4, 2, 4, 2]],
    [3, 5, '1110011100', [4, 2, 0, 4, 2, 4]],
    [4, 4, '1111011111', [4, 3, 2, 1, 0, 0xffff]],
    [6, 4, '1110111011', [4, 3, 2, 1, 4, 3]],
    [7, 4, '1100110011', [4, 2, 4, 2, 4, 2]],
  ])('mode %i with a count of %i makes %s', (mode, initial, shape, counts) => {
    const { program, wave, sample, count } = bench();
    program(mode, initial);
    expect(wave(10)).toBe(shape);
    program(mode, initial);
    expect(sample(6, count)).toEqual(counts);
  });

  test.each([
    [1, '00', '000111'],
    [5, '11', '111011'],
  ])('mode %i waits for its gate to rise, and starts again at each rise', (mode, begun, whole) => {
    const { program, wave, gate, status } = bench();
    program(mode, 3);
    expect([wave(5), status() & 0x40]).toEqual(['11111', 0x40]);
    gate(false);
    gate(true);
    expect([wave(2), status() & 0x40]).toEqual([begun, 0]);
    gate(false);
    gate(true);
    gate(false);
    expect(wave(6)).toBe(whole);
  });

  test.each([0, 4])('a low gate holds the count in mode %i', (mode) => {
    const { program, sample, gate, count } = bench();
    program(mode, 9);
    sample(2, count);
    gate(false);
    expect(sample(3, count)).toEqual([7, 7, 7]);
    gate(true);
    expect(sample(3, count)).toEqual([7, 6, 5]);
  });

  test('a low gate forces a square wave high, and its rise starts a new period', () => {
    const { program, wave, gate } = bench();
    program(3, 4);
    expect(wave(2)).toBe('11');
    gate(false);
    expect(wave(4)).toBe('1111');
    gate(true);
    expect(wave(4)).toBe('1100');
  });

  test.each([
    [2, '1111011011011'],
    [3, '1101101101101'],
  ])('a new count in mode %i waits for the next reload, with null count set', (mode, shape) => {
    const { program, load, wave, status } = bench();
    program(mode, 6);
    wave(1);
    load(3);
    expect(status() & 0x40).toBe(0x40);
    expect(wave(13)).toBe(shape);
    expect(status() & 0x40).toBe(0);
  });

  test('a control word, or the first byte of a count in mode 0, stops the counter', () => {
    const { program, put, sample, count, status, wave } = bench();
    program(0, 2);
    expect(wave(3)).toBe('001');
    put(0, 9);
    expect(wave(3)).toBe('000');
    put(0, 0);
    put(3, 0x34);
    expect([sample(2, count), status()]).toEqual([[9, 9], 0xf4]);
  });

  test('it counts in BCD, where zero is 10,000', () => {
    const { program, sample, count, clock, pit } = bench();
    program(0, 0x1001, 1);
    expect(sample(3, count)).toEqual([0x1001, 0x1000, 0x0999]);
    program(0, 0, 1);
    expect(sample(2, count)).toEqual([0, 0x9999]);
    expect(pit.edge.deadline - clock.now).toBe(timeOfTick(10_000) - 2 * 839);
  });

  test('a latch holds until it is read, status first, and a second latch is ignored', () => {
    const { rig, program, put, clock } = bench();
    program(0, 0x1234);
    put(3, 0x00);
    clock.advance(MS);
    put(3, 0xc2);
    expect([0, 0, 0, 0].map(rig.read.bind(rig, 0, 1, undefined))).toEqual([
      0x30,
      0x34,
      0x12,
      (0x1234 - 1193) & 0xff,
    ]);
  });

  test('a counter can use its low byte or its high byte alone', () => {
    const { rig, put, clock } = bench();
    put(3, 0x10, 0x60);
    put(0, 200);
    put(1, 3);
    clock.advance(timeOfTick(10));
    expect([rig.read(0), rig.read(0), rig.read(1), rig.read(1)]).toEqual([190, 190, 2, 2]);
  });
});

describe('as in QEMU, unless it is strict', () => {
  test('the strobes of modes 2 and 4 are high, and the interrupt of mode 2 is a tick late', () => {
    const { program, wave, sample, status } = bench({});
    program(2, 4);
    expect(sample(10, () => status() >> 7).join('')).toBe('0000100010');
    program(2, 4);
    expect(wave(10)).toBe('0000011101');
    program(4, 4);
    expect(wave(10)).toBe('0000100000');
  });

  test.each([
    [1, '111000'],
    [5, '000100'],
  ])('the pulse of mode %i is upside down', (mode, shape) => {
    const { program, wave, gate } = bench({ gated: 0b101 });
    program(mode, 3);
    gate(false);
    gate(true);
    expect(wave(6)).toBe(shape);
  });

  test('a new count takes over at once, and an odd square wave shows odd counts', () => {
    const { program, load, sample, count } = bench({});
    program(3, 100);
    load(5);
    expect(sample(6, count)).toEqual([5, 3, 1, 4, 2, 5]);
  });

  test('after a reset it runs at 18.2 Hz, with a first interrupt after half a period', () => {
    const { rig, pit, program, clock } = bench({});
    program(3, 100);
    rig.machine.reset();
    const probe = rig.probe(pit.out[0]);
    clock.advance(60 * MS);
    expect(probe.changes.map(({ time }) => time)).toEqual([
      timeOfTick(32_768) - 1,
      timeOfTick(32_768),
      timeOfTick(65_536),
    ]);
  });
});

describe('long steps', () => {
  test('counts are exact up to the end of time', () => {
    const { program, count, clock } = withPic();
    program(2, 65_521);
    for (const time of [DAY + 1, 2 ** 52 + 12_345, MAX_TIME]) {
      clock.advanceTo(time);
      expect(count()).toBe(65_521 - Number(((BigInt(time) * HERTZ) / 1_000_000_000n) % 65_521n));
    }
  });

  test.each([2, 3])('a day in mode %i fires a handful of timers, once the request is latched', (mode) => {
    const { machine, pit, pic, program, clock } = withPic();
    const drives = vi.spyOn(pit.out[0], 'set');
    program(mode, 1193);
    clock.advance(DAY);
    machine.run(DAY);
    expect(pic.irr).toBe(1);
    expect(drives.mock.calls.length).toBeLessThan(10);
  });

  test('a watcher, a device that counts, and a host that serves each interrupt all get every edge', () => {
    class Tally extends defineDevice(Device, {
      name: 'tally',
      description: 'Counts rising edges',
      state: { edges: { type: t.uint32 } },
      inputs: { pulse: 'What it counts' },
    }) {
      onPulse(level: boolean): void {
        this.edges += +level;
      }
    }
    const [watched, counted, served] = [withPic(), withPic(), withPic()];
    const probe = watched.rig.probe(watched.pic.ir[0]);
    const tally = counted.machine.plug(new Tally());
    counted.pit.out[0].connect(tally.pulse);
    let interrupts = 0;
    served.pic.int.watch((level) => level && (interrupts++, served.serve()));
    for (const { program, clock } of [watched, counted, served]) {
      program(3, 1000);
      clock.advance(timeOfTick(100_000));
    }
    expect(probe.changes.map(({ time }) => time)).toEqual(
      Array.from({ length: 201 }, (_, i) => timeOfTick(500 * i)),
    );
    expect([tally.edges, interrupts]).toEqual([101, 101]);
  });

  test('a run that an interrupt cuts short has skipped nothing', () => {
    const { machine, pic, program, serve, clock } = withPic();
    program(3, 1000);
    serve();
    pic.int.watch((level) => level && machine.pause());
    for (const period of [1, 2]) {
      machine.resume();
      machine.run(DAY);
      expect(clock.now).toBe(timeOfTick(1000 * period));
      serve();
    }
  });

  test('skipping changes nothing, whatever other timers do in the middle of a step', () => {
    const times = fc.array(fc.integer({ min: 0, max: 400 }).map(timeOfTick), { maxLength: 6 });
    const property = fc.property(
      fc.constantFrom(2, 3),
      fc.integer({ min: 1, max: 9 }),
      times,
      (mode, count, at) => {
        const [skipping, watched] = [false, true].map((watch) => {
          const { machine, pit, pic, program, serve, clock } = withPic();
          const seen: unknown[] = [];
          if (watch) pit.out[0].watch(() => {});
          pic.int.watch((level) => seen.push(clock.now, level));
          for (const time of at) clock.timer(() => (seen.push(pit.out[0].level), serve())).startAt(time);
          program(mode, count);
          machine.run(timeOfTick(200));
          clock.advanceTo(timeOfTick(450));
          return [seen, pit.out[0].level, pit.edge.deadline];
        });
        expect(skipping).toEqual(watched);
      },
    );
    fc.assert(property, { seed: 1, numRuns: 60 });
  });
});

describe('port 0x61', () => {
  function withSpeaker() {
    const parts = bench({});
    const { machine } = parts.rig;
    const speaker = machine.plug(new PcSpeaker({ pit: parts.pit }));
    const port = (value?: number) =>
      value === undefined ? machine.ports.read(0x61, 1) : machine.ports.write(0x61, 1, value);
    return { ...parts, machine, speaker, port };
  }

  test("it gates the third counter, and shows that counter's output and a refresh bit", () => {
    const { put, port, clock } = withSpeaker();
    put(3, 0xb0);
    put(2, 100, 0);
    clock.advance(MS);
    expect([port(), port()]).toEqual([0x10, 0x00]);
    port(0xfd);
    clock.advance(timeOfTick(100));
    expect(port()).toBe(0x31);
  });

  test('it tells the pitch, also after a snapshot, until a reset closes the gate', () => {
    const { machine, put, port, speaker } = withSpeaker();
    put(3, 0xb6);
    put(2, 0x98, 0x0a);
    port(1);
    expect(speaker.frequency).toBe(0);
    port(3);
    loadSnapshot(machine, saveSnapshot(machine));
    expect(speaker.frequency).toBeCloseTo(440, 0);
    machine.reset();
    expect([speaker.frequency, port()]).toEqual([0, 0x32]);
  });

  test('it conforms', () =>
    checkConformance(PcSpeaker, { options: (machine) => ({ pit: machine.plug(new IsaPit()) }), steps: 60 }));
});

test.each([{}, { strict: true, gated: 7, outLines: 3 }])('the timer conforms with %o', (options) => {
  const program: Action = (rig, random) => {
    const counter = random(3);
    if (random(3)) rig.write(3, 1, (counter << 6) | 0x30 | random(16));
    rig.write(counter, 1, random(256));
    rig.write(counter, 1, random(2) * random(256));
  };
  checkConformance(IsaPit, { options, actions: [program], steps: 200 });
});
