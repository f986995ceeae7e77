import { EmptyMachine, saveSnapshot } from '@qom/devices';
import { RamRegion } from '@qom/ioport';
import { configureTranslation, Hart, type TranslationOptions, translationStatus } from '@qom/riscv';
import { afterEach, describe, expect, test, vi } from 'vitest';
import * as op from './test/encode.js';
import { A0, A1, A2, A3, ZERO } from './test/encode.js';
import { randomRun } from './test/random-run.js';
import { DATA, RAM, Rig } from './test/rig.js';

const MIB = 2 ** 20;
/** Adds the word at a1 to a0, and stores the sum beside it, for ever. */
const SUM = [op.ld(A2, A1, 0), op.add(A0, A0, A2), op.sd(A0, A1, 8), op.jal(ZERO, -12)];
const ROUNDS = 20_000;

/** Runs `SUM` on a word that holds 3, checks the answer, and returns the share that ran as translated code. */
function sum(rig: Rig, address = DATA): number {
  const before = translationStatus(rig.machine).instructions;
  rig.memory.write64(address, 3n);
  rig
    .registers({ a0: 0, a1: address })
    .load(RAM, ...SUM)
    .runAt(RAM, ROUNDS * SUM.length);
  expect([rig.a0, rig.memory.read64(address + 8)]).toEqual([BigInt(3 * ROUNDS), BigInt(3 * ROUNDS)]);
  return (translationStatus(rig.machine).instructions - before) / (ROUNDS * SUM.length);
}

describe('a guest cannot tell translated code from the interpreter', () => {
  function compare(seeds: number[], options: TranslationOptions, slices: number, slice: number): void {
    let translated = 0;
    for (const seed of seeds) {
      const [reference, run] = [{ mode: 'off' } as const, options].map((each) =>
        randomRun(seed, each, slices, slice),
      );
      expect(run.trail, `seed ${seed}`).toEqual(reference.trail);
      expect(Buffer.compare(run.snapshot, reference.snapshot), `seed ${seed}`).toBe(0);
      expect(reference.translated).toBe(0);
      translated += run.translated / seeds.length;
    }
    expect(translated).toBeGreaterThan(0.2);
  }

  test('in random programs that are translated at once', () => {
    compare([...Array(24).keys()], { mode: 'eager' }, 24, 500);
  });

  test('nor in those that run long enough to become hot', () => {
    compare([100, 101, 102], { mode: 'hot' }, 12, 20_000);
  });

  test('nor when translation is switched on and off as it runs', () => {
    const snapshots = [['off'], ['eager', 'off', 'hot', 'eager']].map((modes) => {
      const rig = new Rig().registers({ a1: DATA }).load(RAM, ...SUM);
      rig.memory.write64(DATA, 5n);
      for (let turn = 0; turn < 8; turn++) {
        configureTranslation(rig.machine, { mode: modes[turn % modes.length] as 'off' });
        rig.machine.run(1001);
      }
      return saveSnapshot(rig.machine);
    });
    expect(Buffer.compare(snapshots[0], snapshots[1])).toBe(0);
  });
});

describe('translation', () => {
  afterEach(() => vi.unstubAllGlobals());

  test('is on by default, and takes over a hot loop', () => {
    const rig = new Rig();
    expect(sum(rig)).toBeGreaterThan(0.5);
    expect(translationStatus(rig.machine)).toMatchObject({ obstacle: undefined, regions: 1 });
  });

  test('keeps up with a loop whose data shares a page with it, or lies across two', () => {
    expect(sum(new Rig(), RAM + 0x100)).toBeGreaterThan(0.3);
    const rig = new Rig().registers({ a1: DATA - 8 });
    rig.load(RAM, op.ld(A2, A1, 0), op.ld(A3, A1, 8), op.jal(ZERO, -8)).runAt(RAM, 300_000);
    expect(translationStatus(rig.machine).instructions).toBeGreaterThan(200_000);
  });

  test('leaves to the interpreter a loop that works on a second region of RAM', () => {
    const rig = new Rig();
    rig.memory.map(0x1000_0000, new RamRegion({ name: 'sram', size: 0x1000 }));
    expect(sum(rig, 0x1000_0000)).toBeLessThan(0.1);
  });

  test('can be switched off, and refuses options that make no sense', () => {
    const rig = new Rig();
    configureTranslation(rig.machine, { mode: 'off' });
    expect([sum(rig), translationStatus(rig.machine).obstacle]).toEqual([0, 'It is switched off.']);
    expect(() => configureTranslation(rig.machine, { mode: 'on' as 'hot' })).toThrow(/"on"/);
    expect(() => configureTranslation(rig.machine, { memoryLimit: 100 })).toThrow(/100/);
    expect(() => configureTranslation(rig.hart as never, {})).toThrow(/belongs to a machine/);
  });

  test('stays within its limit while a guest rewrites its code without end', () => {
    const rig = new Rig().registers({ a1: RAM, a2: op.addi(A0, A0, 0), a3: 1 << 20 });
    configureTranslation(rig.machine, { mode: 'eager', memoryLimit: MIB });
    rig.load(RAM, op.add(A2, A2, A3), op.sw(A2, A1, 8), op.NOP, op.jal(ZERO, -12));
    const sizes = Array.from(
      { length: 100 },
      () => (rig.runAt(RAM, 4), translationStatus(rig.machine).memory),
    );
    expect(rig.a0).toBe((100n * 101n) / 2n);
    expect(Math.max(...sizes)).toBeLessThanOrEqual(MIB);
    expect(sizes.filter((size, index) => size < sizes[index - 1]).length).toBeGreaterThan(1);
  });

  const refuse = function (): never {
    throw new RangeError('Not here');
  };
  const without = (name: string): object => Object.create(WebAssembly, { [name]: { value: refuse } });

  test.each([
    ['no WebAssembly', undefined, /no WebAssembly/],
    ['no memory for it', without('Memory'), /refused a WebAssembly memory: Not here/],
    ['a policy against compiling', without('Module'), /refused to compile WebAssembly: Not here/],
  ])('gives way to the interpreter on a host with %s', (_name, api, obstacle) => {
    vi.stubGlobal('WebAssembly', api);
    const rig = new Rig();
    expect(sum(rig)).toBe(0);
    expect(translationStatus(rig.machine).obstacle).toMatch(obstacle);
  });

  function counting(ramSize: number, prepare: (machine: EmptyMachine) => void = () => {}): EmptyMachine {
    const machine = new EmptyMachine({ ramSize });
    machine.realize();
    machine.memory.map(RAM, machine.ram);
    machine.ram.load(op.assemble([op.addi(A0, A0, 1), op.sd(A0, A1, -8), op.jal(ZERO, -8)]));
    prepare(machine);
    configureTranslation(machine, { mode: 'eager' });
    machine.plug(new Hart({ resetVector: RAM, nsPerInstruction: 1 })).writeRegister('a1', RAM + ramSize);
    machine.run(300);
    expect(machine.memory.read64(RAM + ramSize - 8)).toBe(100n);
    return machine;
  }

  test('reaches the end of 3 GiB of RAM, and gives way with 4 GiB', () => {
    using large = counting(3072 * MIB);
    expect(translationStatus(large).instructions).toBeGreaterThan(0);
    using largest = counting(4096 * MIB);
    expect(translationStatus(largest).obstacle).toMatch(/4 GiB/);
  });

  test("leaves RAM's bytes at the start of their buffer, and where they are if a view was taken first", () => {
    const { bytes } = counting(MIB).ram;
    expect([bytes.byteOffset, bytes.length, bytes[MIB - 8]]).toEqual([0, MIB, 100]);
    let early: Uint8Array | undefined;
    const machine = counting(MIB, ({ ram }) => (early = ram.bytes));
    expect([machine.ram.bytes === early, early![MIB - 8]]).toEqual([true, 100]);
    expect(translationStatus(machine).obstacle).toMatch(/view of RAM/);
  });

  test('serves 1,000 machines that are made, run and released in one process', () => {
    for (let count = 0; count < 1000; count++) {
      using machine = counting(0x1_0000);
      expect(translationStatus(machine).instructions).toBeGreaterThan(0);
    }
  });
});
