// The random steps of a case, as assembly. After a trap the hart goes on four bytes later, so a
// compressed instruction that may trap is followed by a c.nop. No store can reach the program itself.
import {
  CALL_WINDOW,
  DATA,
  DATA_PAGES,
  DATA_WINDOW,
  ENTRIES,
  PAGE,
  RETURN_PAGE,
  SUPERPAGE,
  SUPERPAGE_WINDOW,
  UNMAPPED,
  USER_OFFSET,
} from './layout.js';
import type { Random } from '../random.js';
import { floatValue, integerValue } from './values.js';

export type Step = (random: Random) => string;

const x = (random: Random): string => `x${random.below(32)}`;
const f = (random: Random): string => `f${random.below(32)}`;
/** A register that compressed instructions can name. */
const short = (random: Random): string => `x${8 + random.below(8)}`;
const immediate = (random: Random): number => random.pick([0, 1, -1, 2047, -2048, random.bits(12) - 2048]);
const hex = (value: bigint | number): string => `0x${BigInt.asUintN(64, BigInt(value)).toString(16)}`;
const compressed = (text: string): string => `.option rvc; ${text}; c.nop; .option norvc`;
const CLOBBERED = 'x9';
/** Goes before whatever may change only `fflags`, which QEMU does not count as making the unit dirty. */
const DIRTY = 'fmv.d f0, f0';

const REGISTER_OPERATIONS = `add sub sll slt sltu xor srl sra or and addw subw sllw srlw sraw
  mul mulh mulhsu mulhu div divu rem remu mulw divw divuw remw remuw`;

const BIT_OPERATIONS = `add.uw sh1add sh2add sh3add sh1add.uw sh2add.uw sh3add.uw andn orn xnor max maxu min minu
  rol rolw ror rorw clmul clmulh clmulr bclr bext binv bset`;

const bits: Step = (r) =>
  r.pick([
    `${r.word(BIT_OPERATIONS)} ${x(r)}, ${x(r)}, ${x(r)}`,
    `${r.word(BIT_OPERATIONS)} ${x(r)}, ${x(r)}, ${x(r)}`,
    `${r.word('clz clzw ctz cpop cpopw sext.b sext.h zext.h orc.b rev8')} ${x(r)}, ${x(r)}`,
    `bseti ${CLOBBERED}, ${x(r)}, ${r.below(32)}; ctzw ${x(r)}, ${CLOBBERED}`,
    `${r.word('slli.uw rori bclri bexti binvi bseti')} ${x(r)}, ${x(r)}, ${r.below(64)}`,
    r.pick([`roriw ${x(r)}, ${x(r)}, ${r.below(32)}`, `li ${x(r)}, ${hex(integerValue(r))}`]),
  ]);

const arithmetic: Step = (r) =>
  r.pick([
    `${r.word(REGISTER_OPERATIONS)} ${x(r)}, ${x(r)}, ${x(r)}`,
    `${r.word(REGISTER_OPERATIONS)} ${x(r)}, ${x(r)}, ${x(r)}`,
    `${r.word('addi slti sltiu xori ori andi addiw')} ${x(r)}, ${x(r)}, ${immediate(r)}`,
    `${r.word('slli srli srai')} ${x(r)}, ${x(r)}, ${r.below(64)}`,
    `${r.word('slliw srliw sraiw')} ${x(r)}, ${x(r)}, ${r.below(32)}`,
    `${r.word('lui auipc')} ${x(r)}, ${r.bits(20)}`,
    `li ${x(r)}, ${hex(integerValue(r))}`,
  ]);

/** Opcodes that neither store nor jump: the computing ones, and some that are not assigned. */
const HARMLESS_OPCODES = [0x13, 0x1b, 0x33, 0x3b, 0x43, 0x47, 0x4b, 0x4f, 0x53, 0x53, 0x0b, 0x57, 0x6b, 0x77];

/** QEMU 7.2 lets this count on into the upper half of a register whose lower half is zero. */
const CTZW = 0x6010101b;
const REGISTER_FIELDS = 0xf8f80;

const anyEncoding: Step = (r) => {
  const funct7 = r.pick([0, 1, 0x20, r.bits(7), r.bits(7) & ~2, r.bits(7) & 0x35]);
  const rs2 = r.chance(0.5) ? r.bits(2) : r.bits(5);
  const word = funct7 * 2 ** 25 + (rs2 << 20) + (r.bits(13) << 7) + r.pick(HARMLESS_OPCODES);
  return (word & ~REGISTER_FIELDS) === CTZW ? 'nop' : `${DIRTY}; .word ${hex(word)}`;
};

/** Any compressed encoding that neither touches memory nor jumps. */
const compressedArithmetic: Step = (r) => {
  const kind = r.pick([0x0000, 0x8000, 0x0001, 0x2001, 0x4001, 0x6001, 0x8001, 0x8001, 0x0002, 0x8002]);
  const fields = r.bits(11) & (r.chance(0.2) ? r.bits(11) & r.bits(11) : -1);
  const jumps = kind === 0x8002 && (fields & 31) === 0 && (fields & 0x3e0) !== 0;
  return `.half ${hex(jumps ? 1 : kind | (fields << 2))}, 1${r.chance(0.3) ? ', 1' : ''}`;
};

function address(r: Random, alignment: number, offset = r.pick([r.below(64), r.below(PAGE - 8)])): bigint {
  const window = (base: bigint, size: number): bigint => base + BigInt(size * r.below(ENTRIES - 3));
  const data = DATA + PAGE * r.below(DATA_PAGES);
  const page = r.pick([
    ...[data, data, data, data + USER_OFFSET, data + USER_OFFSET].map(BigInt),
    ...[window(DATA_WINDOW, PAGE), window(DATA_WINDOW, PAGE), window(SUPERPAGE_WINDOW, SUPERPAGE)],
    BigInt(data) + (1n << r.pick([32n, 38n, 39n, 63n])),
  ]);
  return page + BigInt(offset - (offset % alignment));
}

const SIZES: Readonly<Record<string, number>> = { b: 1, h: 2, w: 4, d: 8 };

function transfer(r: Random, offsetInPage?: number): string {
  const name = r.word('lb lh lw ld lbu lhu lwu sb sh sw sd flw fld fsw fsd');
  const float = name.startsWith('f');
  const offset = immediate(r);
  const base = `x${1 + r.below(31)}`;
  const target = address(r, r.chance(0.5) ? SIZES[name[float ? 2 : 1]] : 1, offsetInPage);
  return `li ${base}, ${hex(target - BigInt(offset))}; ${name} ${float ? f(r) : x(r)}, ${offset}(${base})`;
}

const crossing: Step = (r) => transfer(r, PAGE - 1 - r.below(8));

const compressedTransfer: Step = (r) => {
  const name = r.word('lw ld sw sd fld fsd');
  const stack = r.chance(0.5);
  const offset = SIZES[name.at(-1)!] * r.below(stack ? 64 : 32);
  const base = stack ? 'sp' : short(r);
  const data = `${name.startsWith('f') ? 'f' : 'x'}${stack ? 1 + r.below(31) : 8 + r.below(8)}`;
  const access = `c.${name}${stack ? 'sp' : ''} ${data}, ${offset}(${base})`;
  return `li ${base}, ${hex(address(r, 8) - BigInt(offset))}; ${compressed(access)}`;
};

const atomic: Step = (r) => {
  const width = r.word('w d');
  const setBase = `li ${CLOBBERED}, ${hex(address(r, SIZES[width]))}`;
  const reserve = `lr.${width} x${10 + r.below(22)}, (${CLOBBERED})`;
  const conditional = `sc.${width} x${10 + r.below(22)}, ${x(r)}, (${CLOBBERED})`;
  const name = r.word('swap add xor and or min max minu maxu');
  const modify = `amo${name}.${width}${r.pick(['', '.aq', '.rl', '.aqrl'])} ${x(r)}, ${x(r)}, (${CLOBBERED})`;
  const plain = `s${width} ${x(r)}, (${CLOBBERED})`;
  // QEMU spares an sc with no reservation its checks, so one is tried only where a store has just worked.
  const guard = `li x10, 0x5a5; li x11, 0x5a5; amoor.${width} x10, x0, (${CLOBBERED}); beq x10, x11, 1f`;
  const sequence = r.pick([
    [modify],
    [modify],
    [reserve],
    [guard, reserve, conditional, conditional, '1:'],
    [guard, reserve, plain, conditional, '1:'],
  ]);
  return [setBase, ...sequence].join('; ');
};

/** A branch or jump over a gap, forward or backward, that counts in a register if it is not taken. */
const branch: Step = (r) => {
  const link = `x${1 + r.below(31)}`;
  const [jump, reach] = r.pick<[string, number]>([
    [`${r.word('beq bne blt bge bltu bgeu')} ${x(r)}, ${x(r)}, TO`, 2000],
    [`${r.word('beq bne blt bge bltu bgeu')} ${x(r)}, ${x(r)}, TO`, 8],
    [compressed(`${r.word('c.beqz c.bnez')} ${short(r)}, TO`), 115],
    [compressed('c.j TO'), 1000],
    [`jal ${x(r)}, TO`, 3000],
    [`la ${link}, TO + ${r.below(2)} - 100; jalr ${x(r)}, 100(${link})`, 8],
    [`la ${link}, TO; ${compressed(`${r.word('c.jr c.jalr')} ${link}`)}`, 8],
  ]);
  const gap = `.fill ${r.below(r.chance(0.2) ? reach : 8)}, 2, 0`;
  const count = `addi ${link}, ${link}, 1`;
  if (r.chance(0.5)) return `${jump.replace('TO', '1f')}; ${count}; j 1f; ${gap}; 1:`;
  return `j 2f; 1: j 3f; ${gap}; 2: ${jump.replace('TO', '1b')}; ${count}; 3:`;
};

const float: Step = (r) => {
  const single = r.chance(0.5);
  const [p, other, bits] = single ? 'sdw' : 'dsd';
  const [a, b, c] = [f(r), f(r), f(r)];
  const mode = r.word('rne rtz rdn rup rmm dyn');
  const integer = r.word('w wu l lu');
  const rounded = (exact: boolean): string => (exact ? '' : `, ${mode}`);
  const operation = r.pick([
    `f${r.word('add sub mul div')}.${p} ${f(r)}, ${a}, ${b}, ${mode}`,
    `f${r.word('add sub mul div')}.${p} ${f(r)}, ${a}, ${b}, ${mode}`,
    `f${r.word('madd msub nmadd nmsub')}.${p} ${f(r)}, ${a}, ${b}, ${c}, ${mode}`,
    `fsqrt.${p} ${f(r)}, ${a}, ${mode}`,
    `f${r.word('sgnj sgnjn sgnjx min max')}.${p} ${f(r)}, ${a}, ${b}`,
    `f${r.word('eq lt le')}.${p} ${x(r)}, ${a}, ${b}`,
    `fcvt.${other}.${p} ${f(r)}, ${a}${rounded(single)}`,
    `fcvt.${integer}.${p} ${x(r)}, ${a}, ${mode}`,
    `fcvt.${p}.${integer} ${f(r)}, ${x(r)}${rounded(!single && integer.startsWith('w'))}`,
    r.pick([`fclass.${p} ${x(r)}, ${a}`, `fmv.x.${bits} ${x(r)}, ${a}`, `fmv.${bits}.x ${f(r)}, ${x(r)}`]),
  ]);
  const operands = [a, b, c].filter(() => r.chance(0.8));
  const fresh = operands.map(
    (to) => `li ${CLOBBERED}, ${hex(floatValue(r, single))}; fmv.d.x ${to}, ${CLOBBERED}`,
  );
  return [DIRTY, ...fresh, operation, ...(r.chance(0.7) ? [`csrrwi ${x(r)}, fflags, 0`] : [])].join('; ');
};

/** The bits of each CSR that a step may write. The rest are the runtime's, or have no meaning on our hart. */
export const WRITABLE = {
  ...{ fflags: -1n, frm: -1n, fcsr: -1n, sscratch: -1n, scause: -1n, stval: -1n, mcause: -1n, mtval: -1n },
  ...{ sepc: -2n, mepc: -2n, sstatus: 0xc6122n, sie: 0x222n, sip: 0x222n, mie: 0x22an, mip: 0x22n },
  ...{ medeleg: 0xb1f3n, mideleg: 0x222n, mcounteren: 0xffffffffn, scounteren: 0xffffffffn },
  ...{ mstatus: 0x7c61aan, mhartid: -1n, misa: 0n },
};

const csr: Step = (r) => {
  const [name, mask] = r.pick(Object.entries(WRITABLE));
  const operation = r.word(name.endsWith('status') ? 'csrrs csrrc' : 'csrrw csrrs csrrc');
  return r.pick([
    `li ${CLOBBERED}, ${hex(r.bits64() & mask)}; ${operation} ${x(r)}, ${name}, ${CLOBBERED}`,
    `${operation}i ${x(r)}, ${name}, ${r.bits(5) & Number(mask & 31n)}`,
    `csrr ${x(r)}, ${name}`,
    `csrr x0, ${r.pick([r.bits(12), 0xc00 + r.below(8), 0x100 + r.below(0x90), 0x300 + r.below(0xc0)])}`,
  ]);
};

/** Sstc's register, which lower modes may use only if it is granted. Its time never comes. */
const supervisorTimer: Step = (r) =>
  r.pick([
    `li ${CLOBBERED}, ${hex((r.bits64() >> 16n) | (1n << 48n))}; csrrw ${x(r)}, 0x14d, ${CLOBBERED}`,
    `csrr ${x(r)}, 0x14d`,
    `li ${CLOBBERED}, 1 << 63; ${r.word('csrrs csrrc')} ${x(r)}, 0x30a, ${CLOBBERED}`,
  ]);

const privileged: Step = (r) => {
  const call = r.pick([
    CALL_WINDOW + BigInt(PAGE * r.below(ENTRIES)),
    BigInt(r.pick([RETURN_PAGE, UNMAPPED])),
  ]);
  return r.pick([
    r.pick(['ecall', 'ebreak', 'fence', 'fence.i', 'sfence.vma', `sfence.vma ${x(r)}, ${x(r)}`]),
    `li ${CLOBBERED}, ${hex(call)}; jalr ${CLOBBERED}`,
    `li ${CLOBBERED}, ${UNMAPPED}; ${r.word('lb lw ld sb sw sd')} ${x(r)}, (${CLOBBERED})`,
    `la ra, 1f; csrw sepc, ra; sret; 1:`,
    `la ra, 1f; csrw mepc, ra; mret; 1:`,
  ]);
};

/** The steps from which a case draws, and what it may start with. */
export interface Mix {
  readonly steps: readonly Step[];
  /** Not with `crossing`: QEMU refuses an access that spans two PMP regions, and ours splits it at the page. */
  readonly pmp?: boolean;
  /** Not with `privileged`: QEMU 7.2 leaves MPRV set on a return to a lower mode. */
  readonly mprv?: boolean;
  /** Whether `stimecmp` may be turned on. Not with `csr`: QEMU 7.2 then keeps an STIP that software had set. */
  readonly sstc?: boolean;
}

const MEMORY = [transfer, compressedTransfer, atomic];

export const MIXES: readonly Mix[] = [
  { steps: [arithmetic, arithmetic, compressedArithmetic, branch] },
  { steps: [bits, bits, bits, arithmetic, anyEncoding] },
  { steps: [float, float, float, float, anyEncoding] },
  { steps: [...MEMORY, transfer, arithmetic], pmp: true, mprv: true },
  { steps: [...MEMORY, crossing, csr], mprv: true },
  { steps: [csr, csr, privileged, transfer], pmp: true },
  { steps: [supervisorTimer, supervisorTimer, arithmetic], sstc: true },
  {
    steps: [
      ...MEMORY,
      crossing,
      arithmetic,
      bits,
      anyEncoding,
      compressedArithmetic,
      branch,
      float,
      csr,
      privileged,
    ],
  },
];
