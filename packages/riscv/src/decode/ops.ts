/**
 * What the interpreter does for a decoded instruction.
 *
 * An instruction and its immediate form share one op: the second operand is `x[rs2] | immediate`,
 * and the decoder sets whichever of the two is unused to zero.
 */
export const enum Op {
  /** Not decoded yet. Zero, so that a cleared page is full of it. */
  Undecoded,
  /** Rare or illegal: left to `execute`. Its immediate is the instruction itself, as it is in memory. */
  Slow,
  Nop,
  Add,
  Sub,
  And,
  Or,
  Xor,
  Slt,
  Sltu,
  Sll,
  Srl,
  Sra,
  Mul,
  Addw,
  Subw,
  Sllw,
  Srlw,
  Sraw,
  Mulw,
  Auipc,
  Jal,
  Jalr,
  Beq,
  Bne,
  Blt,
  Bge,
  Bltu,
  Bgeu,
  Lb,
  Lh,
  Lw,
  Ld,
  Lbu,
  Lhu,
  Lwu,
  Sb,
  Sh,
  Sw,
  Sd,
  /** The ops from here up are loads and stores. */
  FirstAccess = Lb,
}

/**
 * A decoded instruction is two 32-bit integers: a word packed as below, then the immediate.
 * Register numbers are doubled, so that they index the halves of the register file.
 */
export const enum Packed {
  OpMask = 0x3f,
  RegisterMask = 0x3e,
  Rd = 6,
  Rs1 = 12,
  Rs2 = 18,
  /** For a load or store, its size less one. */
  LastByte = 24,
  /** The length of the instruction in bytes. */
  Length = 28,
}
