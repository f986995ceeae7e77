import { peekMemory, pokeMemory, saveSnapshot } from '@qom/devices';
import { serveSemihosting, type Trap, watchTraps } from '@qom/riscv';
import { describe, expect, test } from 'vitest';
import * as op from './test/encode.js';
import { A0, A1, A2, ZERO } from './test/encode.js';
import { CAUSE, DATA, RAM, Rig, STATUS, TIMER, trap } from './test/rig.js';

describe('for a debugger', () => {
  const registersOf = ({ hart }: Rig) => Object.values(hart.debugTarget().features).flat();

  /** In supervisor mode, with a user's execute-only gigapage at 0 that has never been accessed. */
  function paged(): Rig {
    const rig = new Rig();
    rig.memory.write64(DATA, BigInt(RAM / 4) | 0x19n);
    return rig.enter('supervisor').csrs({ satp: (8n << 60n) | BigInt(DATA / 4096) });
  }

  test('reading every register, and memory of any rights, changes nothing', () => {
    const rig = paged();
    const before = saveSnapshot(rig.machine);
    for (const register of registersOf(rig)) expect(register.read() >> BigInt(register.bits)).toBe(0n);
    expect(peekMemory(rig.hart, 0n, 4)).toEqual(op.assemble([op.MRET]));
    expect(peekMemory(rig.hart, 1n << 30n, 4)).toHaveLength(0);
    expect(Buffer.compare(saveSnapshot(rig.machine), before)).toBe(0);
  });

  test('no device sees it, and a write that runs off RAM writes nothing', () => {
    const { hart, machine } = new Rig();
    const last = BigInt(RAM + machine.ramSize - 1);
    expect(peekMemory(hart, BigInt(TIMER), 4)).toHaveLength(0);
    expect(pokeMemory(hart, last, Uint8Array.of(1, 2))).toBe(false);
    expect(peekMemory(hart, last, 2)).toEqual(Uint8Array.of(0));
  });

  test('code that it writes is the code that runs', () => {
    const rig = new Rig();
    rig.run(op.addi(A0, ZERO, 1));
    pokeMemory(rig.hart, BigInt(RAM), op.assemble([op.addi(A0, ZERO, 2)]));
    rig.runAt(RAM);
    expect(rig.a0).toBe(2n);
  });

  test('its registers follow the extensions', () => {
    const widthOf = (options, name) => registersOf(new Rig(options)).find((each) => each.name === name)?.bits;
    const options = [{}, { 'cpu.d': false }, { 'cpu.d': false, 'cpu.f': false }];
    expect(options.map((each) => widthOf(each, 'fa0'))).toEqual([64, 32, undefined]);
    expect(widthOf({ 'cpu.debug': false }, 'tdata1')).toBeUndefined();
  });

  test.each(['read', 'write'])('a probe for a %s stops an atomic before it has any effect', (watched) => {
    const rig = new Rig().registers({ a1: DATA, a2: 1 });
    rig.run(op.amoadd(A0, A1, A2));
    rig.hart.debugTarget().setProbe({
      covers: (kind) => kind === watched,
      stopsAt: (kind) => kind === watched && (rig.machine.pause(), true),
    });
    const { now } = rig.machine.clock;
    rig.runAt(RAM);
    expect([rig.hart.pc, rig.memory.read64(DATA), rig.machine.clock.now]).toEqual([BigInt(RAM), 1n, now]);
  });
});

test('a listener is told of exceptions and interrupts', () => {
  const rig = new Rig();
  const traps: Trap[] = [];
  const stop = watchTraps(rig.hart, (each) => traps.push(each));
  rig.run(op.NOP, op.ld(A0, ZERO, 8));
  rig.csrs({ mie: 2, mip: 2, mstatus: STATUS.MIE }).run(op.NOP);
  stop();
  rig.run(op.ECALL);
  expect(traps.slice(0, 2)).toEqual([
    { interrupt: false, cause: CAUSE.loadFault, epc: BigInt(RAM + 4), tval: 8n },
    { interrupt: true, cause: 1, epc: BigInt(RAM), tval: 0n },
  ]);
  expect(traps.map(({ cause }) => cause)).not.toContain(11);
});

describe('semihosting', () => {
  const [BEFORE, AFTER, COMPRESSED_EBREAK, COMPRESSED_NOP] = [0x01f01013, 0x40705013, 0x9002, 1];
  const CALL = [BEFORE, op.EBREAK, AFTER];

  function served(options = {}): Rig {
    const rig = new Rig().registers({ a0: 3, a1: 4 });
    serveSemihosting(rig.hart, (operation, parameter) => operation * parameter, options);
    return rig;
  }

  test('a call gets its answer, and one that is put off is made again', () => {
    const rig = new Rig();
    const answers = [undefined, undefined, -1n];
    serveSemihosting(rig.hart, () => answers.shift());
    rig.load(RAM, ...CALL).runAt(RAM, 5);
    expect([rig.a0, rig.hart.pc]).toEqual([2n ** 64n - 1n, BigInt(RAM + 12)]);
  });

  test.each([
    ['alone', RAM, [op.NOP, op.EBREAK, AFTER]],
    ['compressed', RAM, [BEFORE, COMPRESSED_EBREAK, COMPRESSED_NOP, AFTER]],
    ['at the edge of a page', RAM + 4088, CALL],
  ])('an ebreak that is %s is a breakpoint', (_name, address, program) => {
    expect(
      served()
        .load(address, ...program)
        .runAt(address, 2),
    ).toEqual(trap(CAUSE.breakpoint));
  });

  test('user mode may call only if it is allowed to', () => {
    const [refused, allowed] = [served(), served({ userspace: true })];
    for (const rig of [refused, allowed])
      rig
        .enter('user')
        .load(RAM, ...CALL)
        .runAt(RAM, 2);
    expect([refused.a0, allowed.a0]).toEqual([3n, 12n]);
  });
});
