// Runs a random program under random conditions, which depend only on the seed.
import { defineDevice, Device, saveSnapshot } from '@qom/devices';
import { configureTranslation, Hart, type TranslationOptions, translationStatus } from '@qom/riscv';
import * as op from './encode.js';
import {
  pick,
  POINTERS,
  randomFloat,
  randomInteger,
  randomProgram,
  seeded,
  WORKING,
} from './random-program.js';
import { DATA, HANDLER, RAM, Rig, STATUS, TIMER, UNMAPPED } from './rig.js';

const PAGE = 0x1000;
const CODE = RAM + 0x2_0000;
const [ROOT, MIDDLE, LEAVES] = [0, 1, 2].map((index) => RAM + 0x3_0000 + index * PAGE);
const COPIER = 0x300_0000;
/** What paging puts at each page from address 0 on, and again in the top gigabyte. The code's pages are apart. */
const PAGES = [CODE, CODE + 3 * PAGE, DATA, DATA + 2 * PAGE, LEAVES, COPIER];
const [MEPC, MCAUSE] = [0x341, 0x342];

/** Skips an instruction that has trapped, and sets the timer going again after an interrupt. */
const HANDLE = [
  ...[op.csrr(30, MCAUSE), op.typeB(4)(30, 0, 20)],
  ...[op.csrr(30, MEPC), op.addi(30, 30, 4), op.csrrw(0, MEPC, 30), op.MRET],
  ...[op.sw(29, 31, 0), op.MRET],
];

/** A write makes it rewrite the program's first instruction by DMA. */
class Copier extends defineDevice(Device, {
  name: 'test-copier',
  description: 'Changes code',
  regions: { registers: { size: 4, widths: [4] } },
}) {
  target = 0;

  read(): number {
    return this.clock.now;
  }

  write(_offset: number, _width: number, value: number): void {
    this.machine.memory.writeBytes(this.target, op.assemble([op.addi(6, 6, value & 0xff)]));
  }
}

export interface RandomRun {
  /** The harts' registers and the time, after each slice. */
  readonly trail: string[];
  readonly snapshot: Uint8Array;
  /** The share of the instructions that ran as translated code. */
  readonly translated: number;
}

export function randomRun(
  seed: number,
  options: TranslationOptions,
  slices: number,
  slice: number,
): RandomRun {
  const random = seeded(seed);
  const rig = new Rig();
  const { machine, memory } = rig;
  configureTranslation(machine, options);
  const harts = [rig.hart];
  if (seed % 4 === 3)
    harts.push(machine.plug(new Hart({ hartId: 1, nsPerInstruction: 37, resetVector: RAM })));
  const mode = pick(random, [0, 1, 1, 3]);
  const paged = mode !== 3;
  const window = random(2) ? 0n : -(1n << 30n);
  const addressOf = (page: number, offset: number): bigint =>
    BigInt.asUintN(64, BigInt(offset) + (paged ? window + BigInt(page * PAGE) : BigInt(PAGES[page])));

  const { program, offsets } = randomProgram(random, 20 + random(100));
  const bytes = op.assemble(program);
  const start = PAGE - 2 * (2 + random(bytes.length / 2));
  memory.writeBytes(CODE + start, bytes.subarray(0, PAGE - start));
  memory.writeBytes(paged ? PAGES[1] : CODE + PAGE, bytes.subarray(PAGE - start));
  const copier = machine.plug(new Copier(), { id: 'copier' });
  copier.target = CODE + start;
  memory.map(COPIER, copier.registers);
  rig.load(HANDLER, ...HANDLE).load(RAM, op.MRET);

  const entry = (address: number, flags: number): bigint => BigInt(address / 4 + flags);
  for (const index of [0, 511]) memory.write64(ROOT + 8 * index, entry(MIDDLE, 1));
  memory.write64(MIDDLE, entry(LEAVES, 1));
  const mapPages = (): void =>
    PAGES.forEach((page, index) => {
      const user = mode === 0 || (index === 3 && random(2) === 0) ? 0x10 : 0;
      memory.write64(LEAVES + 8 * index, entry(page, 0xf | user | (random(2) * 0xc0)));
    });

  const pointers = {
    ...{ data: addressOf(2, 0x400), edge: addressOf(2, PAGE - 8), code: addressOf(0, start) },
    ...{ table: addressOf(4, 8 * pick(random, [1, 2, 3, 3])), device: addressOf(5, 0), nowhere: UNMAPPED },
  };
  for (const hart of harts) {
    for (const [name, value] of Object.entries(pointers)) hart.writeRegister(POINTERS[name as 'data'], value);
    hart.writeRegister(29, 200 + random(2000));
    hart.writeRegister(31, TIMER);
    const csrs = {
      ...{
        mtvec: HANDLER,
        pmpaddr15: -1,
        pmpcfg2: 0x1fn << 56n,
        mie: 0x82,
        mideleg: 2,
        mcounteren: 7,
        scounteren: 7,
      },
      ...{ satp: (8n << 60n) | BigInt(ROOT / PAGE), stvec: addressOf(0, start), mepc: addressOf(0, start) },
      mstatus: BigInt(mode << 11) | STATUS.MPIE,
    };
    for (const [name, value] of Object.entries(csrs)) hart.writeCsr(name, value);
  }
  memory.write(TIMER, 4, 100);

  const trail: string[] = [];
  for (let count = 0; count < slices; count++) {
    mapPages();
    for (const hart of harts) {
      for (const register of WORKING) hart.writeRegister(register, randomInteger(random));
      for (let index = 0; index < 16; index++)
        hart.writeRegister(`f${index}`, randomFloat(random, index < 8));
      hart.writeRegister(POINTERS.patch, op.addi(7, 7, random(100)));
      hart.writeCsr(
        'mstatus',
        hart.readCsr('mstatus') | pick(random, [STATUS.FS, STATUS.FS, STATUS.FS_INITIAL]),
      );
      hart.writeCsr('fcsr', pick(random, [1, 1, 1, 0, random(256)]));
      hart.writeCsr('mip', 0);
      // A program that is stuck in a loop, or lost, starts again somewhere.
      const somewhere = addressOf(0, start + pick(random, offsets));
      const handling = hart.mode === 'machine' && hart.pc < CODE;
      if (handling) hart.writeCsr('mepc', somewhere);
      else hart.pc = somewhere;
    }
    const stopsOn = random(8) === 0 ? pick(random, ['fetch', 'read', 'write']) : undefined;
    const point = stopsOn === 'fetch' ? addressOf(0, start + pick(random, offsets)) : pointers.data;
    const covers = (kind: string, address: bigint, length: number): boolean =>
      kind === stopsOn && address <= point && point < address + BigInt(length);
    const stopsAt: typeof covers = (...access) => covers(...access) && (machine.pause(), true);
    rig.hart.debugTarget().setProbe(stopsOn ? { covers, stopsAt } : undefined);
    machine.resume();
    machine.run(1 + random(slice) * (harts.length > 1 ? 40 : 1));
    trail.push(
      [
        machine.clock.now,
        ...harts.flatMap((hart) => [hart.integerFile, hart.floatFile, hart.control.fflags]),
      ].join(),
    );
  }
  const ran = harts.reduce((sum, hart) => sum + Number(hart.readCsr('mcycle')), 0);
  const result = {
    trail,
    snapshot: saveSnapshot(machine),
    translated: translationStatus(machine).instructions / ran,
  };
  machine.dispose();
  return result;
}
