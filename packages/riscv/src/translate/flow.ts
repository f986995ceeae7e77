// Nests a region's blocks in WebAssembly's blocks and loops by their dominators (Ramsey, "Beyond Relooper").
import { funct5, Major, major } from '../decode/encoding.js';
import { Op } from '../decode/ops.js';
import { checkTail, groupAccesses } from './access.js';
import { type Emitter, type Knowledge, LEFT } from './emitter.js';
import { givesInteger, takesInteger, translateFloat } from './float.js';
import type { Abilities, Instruction } from './instruction.js';
import type { Block } from './region.js';
import { Type, W } from './wasm.js';

/** From `Op.Beq` on. */
const CONDITIONS = [W.I64Eq, W.I64Ne, W.I64LtS, W.I64GeS, W.I64LtU, W.I64GeU];
/** The most registers of each kind to keep in locals all the way round a loop. The host has few to spare. */
const MAX_CARRIED = 10;

/** Masks of integer and of floating-point registers. */
type Registers = [integers: number, floats: number];

/** Roughly, the registers that an instruction reads and those that it writes. Only speed depends on it. */
function usesOf({
  op,
  rd,
  rs1,
  rs2,
  immediate,
  translate,
}: Instruction): [reads: Registers, writes: Registers] {
  const [first, second, result] = [1 << rs1, 1 << rs2, 1 << rd];
  const kind = op === Op.Slow ? major(immediate) : Major.Op;
  if (kind === Major.LoadFloat)
    return [
      [first, 0],
      [0, result],
    ];
  if (kind === Major.StoreFloat)
    return [
      [first, second],
      [0, 0],
    ];
  if (translate !== translateFloat)
    return [
      [first | second, 0],
      [result, 0],
    ];
  const third = kind === Major.OpFloat ? 0 : 1 << funct5(immediate);
  return [
    takesInteger(immediate) ? [first, 0] : [0, first | second | third],
    givesInteger(immediate) ? [result, 0] : [0, result],
  ];
}

function firstFew(mask: number): number {
  let rest = mask;
  for (let count = 0; count < MAX_CARRIED; count++) rest &= rest - 1;
  return mask & ~rest;
}

/** The registers that a loop reads before it writes them, unless there is another loop within it. */
function carriedBy(header: Block): Registers {
  const body = new Set([header, ...header.latches]);
  for (const block of body) if (block !== header) for (const before of block.predecessors) body.add(before);
  const carried: Registers = [0, 0];
  const written: Registers = [1, 0];
  for (const block of [...body].sort((a, b) => a.order - b.order)) {
    if (block !== header && block.latches.length > 0) return [0, 0];
    for (const instruction of block.instructions) {
      const [reads, writes] = usesOf(instruction);
      for (const file of [0, 1]) {
        carried[file] |= reads[file] & ~written[file];
        written[file] |= writes[file];
      }
    }
  }
  return [firstFew(carried[0]), firstFew(carried[1])];
}

class Flow {
  /** By each block's order: the label that leads forwards to it, what holds there, and the label of its loop. */
  private readonly labels: number[] = [];
  private readonly arrivals: Knowledge[] = [];
  private readonly loops: number[] = [];

  constructor(
    private readonly e: Emitter,
    private readonly abilities: Abilities,
  ) {}

  /** Writes a block and all that it dominates. Control never falls out of the end. */
  write(block: Block): void {
    const { e } = this;
    const loops = block.latches.length > 0;
    if (loops) {
      const [integers, floats] = carriedBy(block);
      e.flush().settle().preload(integers, floats);
      e.known = { integers, floats, facts: 0, count: 0 };
      this.loops[block.order] = e.open(W.Loop);
    }
    if (loops || block.order === 0) {
      // The interpreter runs the last few instructions, so that a run ends exactly where it should.
      e.offset = block.offset;
      e.get(LEFT).i32(block.reach).op(W.I32LtS).stopIf();
    }
    const joins = block.dominated.filter(({ predecessors }) => predecessors.length > 1);
    for (const join of joins.toReversed()) this.labels[join.order] = e.open(W.Block);
    this.writeOwn(block);
    for (const join of joins) {
      e.end().known = this.arrivals[join.order];
      this.write(join);
    }
    if (loops) e.end();
  }

  private writeOwn(block: Block): void {
    const { e } = this;
    groupAccesses(block.instructions);
    for (const instruction of block.instructions) {
      e.offset = instruction.offset;
      e.careful = instruction.careful;
      if (instruction.tail !== undefined) checkTail(e, instruction.tail);
      if (!instruction.translate) return this.writeJump(block, instruction);
      instruction.translate(e, instruction, this.abilities);
      e.known.count++;
    }
    const last = block.instructions.at(-1)!;
    this.goTo(block, last.offset + last.length);
  }

  private writeJump(block: Block, { op, rd, rs1, rs2, immediate, offset, length }: Instruction): void {
    const { e } = this;
    if (op === Op.Slow) return void e.stop();
    e.known.count++;
    if (op === Op.Jalr) {
      const target = e.temporary(Type.I64, 0);
      e.x(rs1).i64(immediate).op(W.I64Add).i64(~1).op(W.I64And).set(target);
      if (rd !== 0) e.address(offset + length).setX(rd);
      return e.i32(0).get(target).leave();
    }
    if (op === Op.Jal) {
      if (rd !== 0) e.address(offset + length).setX(rd);
      return this.goTo(block, offset + immediate);
    }
    e.flush()
      .x(rs1)
      .x(rs2)
      .op(CONDITIONS[op - Op.Beq])
      .open(W.If);
    const before = { ...e.known };
    this.goTo(block, offset + immediate);
    e.end().known = before;
    this.goTo(block, offset + length);
  }

  private goTo(from: Block, offset: number): void {
    const { e } = this;
    const to = from.successors.find((block) => block.offset === offset);
    if (!to) return e.i32(0).address(offset).leave();
    if (to.order <= from.order) return void e.flush().settle().branch(W.Br, this.loops[to.order]);
    if (to.predecessors.length === 1) return this.write(to);
    e.flush().settle().branch(W.Br, this.labels[to.order]);
    const arrival = (this.arrivals[to.order] ??= { ...e.known });
    arrival.integers &= e.known.integers;
    arrival.floats &= e.known.floats;
    arrival.facts &= e.known.facts;
  }
}

/** Writes the function for a region's blocks. */
export function writeRegion(e: Emitter, blocks: readonly Block[], abilities: Abilities): void {
  e.begin(blocks[0].offset);
  new Flow(e, abilities).write(blocks[0]);
  e.op(W.Unreachable);
}
