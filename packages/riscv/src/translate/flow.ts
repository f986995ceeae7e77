// Nests a region's blocks in WebAssembly's blocks and loops by their dominators (Ramsey, "Beyond Relooper").
import { funct5, Major, major } from '../decode/encoding.js';
import { Op } from '../decode/ops.js';
import { Seat } from '../memory/workspace.js';
import { Page } from '../privileged/constants.js';
import { checkTail, groupAccesses, mayChangeRights } from './access.js';
import { findCode, Reason } from './dispatcher.js';
import { type Emitter, type Knowledge, LEFT } from './emitter.js';
import { givesInteger, takesInteger, translateFloat } from './float.js';
import { type Abilities, type Instruction, NOWHERE } from './instruction.js';
import { type Block, indexOf } from './region.js';
import { Type, W } from './wasm.js';

/** From `Op.Beq` on. */
const CONDITIONS = [W.I64Eq, W.I64Ne, W.I64LtS, W.I64GeS, W.I64LtU, W.I64GeU];
/** The most registers of each kind to keep in locals all the way round a loop. The host has few to spare. */
const MAX_CARRIED = 10;
/** The most instructions in a tight loop. */
const MAX_TIGHT = 24;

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

/** The instructions of a loop, in order, or none if there is another loop within it. */
function innermost(header: Block): Instruction[] {
  const body = new Set([header, ...header.latches]);
  for (const block of body) if (block !== header) for (const before of block.predecessors) body.add(before);
  const blocks = [...body].sort((a, b) => a.order - b.order);
  if (blocks.some((block) => block !== header && block.latches.length > 0)) return [];
  return blocks.flatMap(({ instructions }) => instructions);
}

/** The registers that a loop reads before it writes them. */
function carriedBy(loop: readonly Instruction[]): Registers {
  const carried: Registers = [0, 0];
  const written: Registers = [1, 0];
  for (const instruction of loop) {
    const [reads, writes] = usesOf(instruction);
    for (const file of [0, 1]) {
      carried[file] |= reads[file] & ~written[file];
      written[file] |= writes[file];
    }
  }
  return [firstFew(carried[0]), firstFew(carried[1])];
}

const successorAt = (block: Block, place: number): Block | undefined =>
  block.successors.find((each) => each.place === place);

class Flow {
  /** By each block's order: the label that leads forwards to it, what holds there, and the label of its loop. */
  private readonly labels: number[] = [];
  private readonly arrivals: Knowledge[] = [];
  private readonly loops: number[] = [];
  /** By the place after each call that has been taken in: the local that holds its address. */
  private readonly links = new Map<number, number>();

  constructor(
    private readonly e: Emitter,
    private readonly abilities: Abilities,
    /** Whether the region has nothing that could change what an access may do. */
    private readonly keepsRights: boolean,
  ) {}

  /** Writes a block and all that it dominates. Control never falls out of the end. */
  write(block: Block): void {
    const { e } = this;
    const loops = block.latches.length > 0;
    if (loops) {
      const loop = innermost(block);
      if (this.keepsRights && loop.length <= MAX_TIGHT)
        for (const instruction of loop) instruction.tight = true;
      const [integers, floats] = carriedBy(loop);
      e.flush().settle().preload(integers, floats);
      e.known = { integers, floats, facts: 0, count: 0 };
      this.loops[block.order] = e.open(W.Loop);
    }
    if (block.checks) {
      // The interpreter runs the last few instructions, so that a run ends exactly where it should.
      e.offset = block.instructions[0].offset;
      e.get(LEFT)
        .i32(e.known.count + block.reach)
        .op(W.I32LtS)
        .stopIf(Reason.Budget);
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
    this.goTo(block, last.offset + last.length, last.next);
  }

  private writeJump(block: Block, instruction: Instruction): void {
    const { e } = this;
    const { op, rd, rs1, rs2, immediate, offset, length, next, target, returnsTo } = instruction;
    if (op === Op.Slow) return void e.stop();
    e.known.count++;
    if (op >= Op.Beq) {
      // A compiler makes the likely way fall through, but in a loop. A way that has never been taken is less likely.
      const taken = successorAt(block, target) && (immediate < 0 || !successorAt(block, next));
      e.flush()
        .x(rs1)
        .x(rs2)
        .op(CONDITIONS[op - Op.Beq]);
      (taken ? e : e.not()).open(W.If);
      const before = { ...e.known };
      this.goTo(block, offset + (taken ? immediate : length), taken ? target : next);
      e.end().known = before;
      return this.goTo(block, offset + (taken ? length : immediate), taken ? next : target);
    }

    const address = e.temporary(Type.I64, 0);
    if (op === Op.Jalr) e.x(rs1).i64(immediate).op(W.I64Add).i64(~1).op(W.I64And).set(address);
    if (rd !== 0) {
      e.address(offset + length);
      if (returnsTo !== NOWHERE) e.tee(this.linkOf(returnsTo));
      e.setX(rd);
    }
    if (op === Op.Jal) this.goTo(block, offset + immediate, target);
    else
      this.goToAddress(
        block,
        address,
        target,
        rd === 0 && returnsTo !== NOWHERE ? this.linkOf(returnsTo) : undefined,
      );
  }

  private linkOf(place: number): number {
    if (!this.links.has(place)) this.links.set(place, this.e.local(Type.I64));
    return this.links.get(place)!;
  }

  /** Goes to an offset from the present page, which is expected to be at `place`. */
  private goTo(from: Block, offset: number, place: number): void {
    const { e } = this;
    const to = successorAt(from, place);
    if (!to) return e.i32(0).address(offset).leave();
    if (offset >= 0 && offset < Page.Size) return this.enter(from, to);
    const address = e.temporary(Type.I64, 0);
    e.address(offset).set(address);
    this.goToAddress(from, address, place, undefined);
  }

  /**
   * Goes to the address in a local, and stays in the region if that has the code at `place`. A return only has to
   * match its call's `link`, since no page can be mapped anew while translated code runs.
   */
  private goToAddress(from: Block, address: number, place: number, link: number | undefined): void {
    const { e } = this;
    const to = successorAt(from, place);
    if (!to) return e.i32(0).get(address).leave();
    const leaveIf = (): void => void e.not().orElse().return().end();
    e.flush().i32(0).get(address).put(W.I64Store, Seat.Pc);
    if (link !== undefined) e.get(address).get(link).op(W.I64Ne);
    else findCode(e, e.workspace, address, e.temporary(Type.I32, 0), leaveIf).i32(indexOf(place)).op(W.I32Ne);
    leaveIf();
    this.enter(from, to);
  }

  private enter(from: Block, to: Block): void {
    const { e } = this;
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
  e.begin();
  new Flow(e, abilities, !blocks.some(({ instructions }) => instructions.some(mayChangeRights))).write(
    blocks[0],
  );
  e.op(W.Unreachable);
}
