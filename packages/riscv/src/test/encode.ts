// Just enough of an assembler for the tests. Registers are numbers, and each function returns one instruction.

export const [ZERO, RA, SP, T0, A0, A1, A2, A3] = [0, 1, 2, 5, 10, 11, 12, 13];

export const typeI = (opcode: number, f3: number) => (rd: number, rs1: number, immediate: number) =>
  opcode | (rd << 7) | (f3 << 12) | (rs1 << 15) | (immediate << 20);
export const typeR = (opcode: number, f3: number, f7: number) => (rd: number, rs1: number, rs2: number) =>
  typeI(opcode, f3)(rd, rs1, (f7 << 5) | rs2);
export const typeS = (opcode: number, f3: number) => (rs2: number, rs1: number, offset: number) =>
  typeR(opcode, f3, offset >> 5)(offset & 31, rs1, rs2);
export const typeB = (f3: number) => (rs1: number, rs2: number, offset: number) =>
  typeS(0x63, f3)(rs2, rs1, (offset & 0x7fe) | ((offset >> 11) & 1) | ((offset >> 12) << 11));

export const addi = typeI(0x13, 0);
export const add = typeR(0x33, 0, 0);
export const auipc = (rd: number, upper: number) => 0x17 | (rd << 7) | (upper << 12);
export const lui = (rd: number, upper: number) => 0x37 | (rd << 7) | (upper << 12);
export const jalr = typeI(0x67, 0);
export const jal = (rd: number, to: number) =>
  0x6f | (rd << 7) | (to & 0xff000) | ((to & 0x800) << 9) | ((to & 0x7fe) << 20) | ((to >> 20) << 31);
export const bne = typeB(1);
export const [lb, lh, lw, ld, lbu, lhu, lwu] = [0, 1, 2, 3, 4, 5, 6].map((f3) => typeI(0x03, f3));
export const [sb, sh, sw, sd] = [0, 1, 2, 3].map((f3) => typeS(0x23, f3));
export const [flw, fld] = [2, 3].map((f3) => typeI(0x07, f3));
export const [fsw, fsd] = [2, 3].map((f3) => typeS(0x27, f3));
export const [csrrw, csrrs, csrrc, csrrwi] = [1, 2, 3, 5].map(
  (f3) => (rd: number, csr: number, source: number) => typeI(0x73, f3)(rd, source, csr),
);
export const csrr = (rd: number, csr: number) => csrrs(rd, csr, ZERO);
export const atomic = (f5: number, size: 4 | 8) => typeR(0x2f, size === 4 ? 2 : 3, f5 << 2);
export const [amoadd, lr, sc] = [0, 2, 3].map((f5) => atomic(f5, 8));

export const NOP = addi(ZERO, ZERO, 0);
export const SPIN = jal(ZERO, 0);
export const FENCE_I = 0x0000100f;
export const ECALL = 0x00000073;
export const EBREAK = 0x00100073;
export const SRET = 0x10200073;
export const MRET = 0x30200073;
export const WFI = 0x10500073;
export const SFENCE_VMA = 0x12000073;

/** The bytes of a program. An instruction's low bits say whether it takes two or four. */
export function assemble(program: readonly number[]): Uint8Array {
  return Uint8Array.from(
    program.flatMap((i) => [i, i >> 8, i >> 16, i >> 24].slice(0, (i & 3) === 3 ? 4 : 2)),
  );
}
