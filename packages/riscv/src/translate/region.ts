// A region is the code that can be reached from one entry. A narrow one stays in its page, and ends at calls and
// returns. A wide one also takes in small functions, and goes on into other pages, where jumps have gone before.
import { Op } from '../decode/ops.js';
import { CODE_STRIDE } from '../memory/code-cache.js';
import { Page } from '../privileged/constants.js';
import { type Instruction, NOWHERE } from './instruction.js';

/** The most instructions in a narrow region, in a wide one, and in a function that it takes in. */
const [MAX_NARROW, MAX_WIDE, MAX_CALLEE] = [256, 400, 100];
const MAX_CALL_DEPTH = 3;
/** About the most instructions between two checks of the budget. The interpreter has to run that many at the end. */
const MAX_REACH = 48;
/** A place is an index into the code cache, above which is the number of the call that has brought it in. */
const CALL_UNIT = 1 << 24;
/** The registers that hold return addresses: ra and t0. */
const LINKS = (1 << 1) | (1 << 5);

/** Where a region's instructions come from. Both take an index into the code cache. */
export interface Source {
  /** A fresh copy of the instruction there, if it has run. */
  instructionAt(at: number): Instruction | undefined;
  /** Where the jump there last went, or 0. */
  destinationOf(at: number): number;
}

/** Instructions that run one after another. Only the last may be a jump, or one that cannot be translated. */
export interface Block {
  readonly place: number;
  readonly instructions: Instruction[];
  /** The blocks that it may go on to. Any other way on leaves the region. */
  successors: Block[];
  /** Its position in reverse postorder, so that only the edges that close a loop go to a lower one. */
  order: number;
  /** The blocks with an edge forwards to it, and with one back to it. */
  readonly predecessors: Block[];
  readonly latches: Block[];
  /** The last block that every way to it passes through, and the blocks for which it is that. */
  dominator: Block | undefined;
  readonly dominated: Block[];
  /** The most instructions that can run from its start before the budget is next checked, and whether it is here. */
  reach: number;
  checks: boolean;
}

export const indexOf = (place: number): number => place % CALL_UNIT;

/** Finds the instructions of one function, and the places at which blocks must start. */
class Exploration {
  readonly found = new Map<number, Instruction>();
  readonly starts: Set<number>;
  /** Whether it has come to a return that leads back into the region. */
  private returns = false;

  /** `back` is the place to return to. `calls` counts those of the whole region, and is absent if that is narrow. */
  constructor(
    private readonly source: Source,
    private readonly entry: number,
    private readonly limit: number,
    private readonly calls: { count: number } | undefined,
    private readonly depth = 0,
    private readonly back = NOWHERE,
  ) {
    this.starts = new Set([entry]);
    for (const start of this.starts) if (!this.found.has(start)) this.followFrom(start);
  }

  private followFrom(start: number): void {
    for (let place = start; place !== NOWHERE && this.found.size < this.limit;) {
      if (this.found.has(place)) return void this.starts.add(place);
      const instruction = this.source.instructionAt(indexOf(place));
      if (!instruction) return;
      this.found.set(place, instruction);
      const { op, offset, length, immediate, translate } = instruction;
      if (op === Op.Slow && !translate) return;
      if (op !== Op.Jal && op !== Op.Jalr)
        instruction.next = this.placeOf(place, offset, offset + length, Page.Size);
      if (!translate) {
        this.jump(
          place,
          instruction,
          this.placeOf(place, offset, op === Op.Jalr ? -1 : offset + immediate, offset),
        );
        return;
      }
      place = instruction.next;
    }
  }

  /** The place of the offset `to`, seen from an instruction. Beyond the page, it is where control went from `site`. */
  private placeOf(place: number, from: number, to: number, site: number): number {
    if (to >= 0 && to < Page.Size) return place - from + to;
    const destination = this.calls ? this.source.destinationOf(indexOf(place) - from + site) : 0;
    return destination === 0 ? NOWHERE : place - indexOf(place) + destination;
  }

  private jump(place: number, instruction: Instruction, target: number): void {
    const { op, rd, rs1, offset, length } = instruction;
    if (instruction.next !== NOWHERE) this.starts.add(instruction.next);
    if (op === Op.Jalr && rd === 0 && LINKS & (1 << rs1)) {
      instruction.target = instruction.returnsTo = this.back;
      this.returns = true;
    } else if (target === NOWHERE) return;
    else if (rd === 0) this.starts.add((instruction.target = target));
    else if (offset + length < Page.Size && this.takeIn(indexOf(target), place + length, instruction))
      this.starts.add((instruction.returnsTo = place + length));
  }

  /** Adds the function that a call goes to, if it is small and has been seen to return. */
  private takeIn(at: number, back: number, call: Instruction): boolean {
    const { calls } = this;
    if (!calls || this.depth === MAX_CALL_DEPTH) return false;
    const limit = Math.min(MAX_CALLEE, this.limit - this.found.size);
    const callee = new Exploration(
      this.source,
      at + ++calls.count * CALL_UNIT,
      limit,
      calls,
      this.depth + 1,
      back,
    );
    if (!callee.returns || callee.found.size >= limit) return false;
    for (const [place, instruction] of callee.found) this.found.set(place, instruction);
    for (const start of callee.starts) if (callee.found.has(start)) this.starts.add(start);
    call.target = callee.entry;
    return true;
  }
}

function commonDominator(a: Block, b: Block): Block {
  while (a !== b) {
    if (a.order > b.order) a = a.dominator!;
    else b = b.dominator!;
  }
  return a;
}

/** Cuts what has been found into blocks, and gives them in reverse postorder. */
function blocksOf({ found, starts }: Exploration, entry: number): Block[] {
  const visited = new Map<number, Block>();
  const blocks: Block[] = [];

  function visit(place: number): Block {
    let last = found.get(place)!;
    // prettier-ignore
    const block: Block = {
      place, instructions: [last], successors: [], order: 0, predecessors: [], latches: [],
      dominator: undefined, dominated: [], reach: 0, checks: false,
    };
    visited.set(place, block);
    while (
      last.translate &&
      last.offset + last.length < Page.Size &&
      found.has(last.next) &&
      !starts.has(last.next)
    )
      block.instructions.push((last = found.get(last.next)!));
    if (found.has(last.target)) block.successors.push(visited.get(last.target) ?? visit(last.target));
    if (found.has(last.next)) block.successors.push(visited.get(last.next) ?? visit(last.next));
    blocks.push(block);
    return block;
  }

  if (found.size > 0) visit(entry);
  return blocks.reverse();
}

/**
 * The blocks of the region at an index into the code cache, in reverse postorder. A loop with more than one way
 * in is cut, so that the blocks can be nested as WebAssembly needs.
 */
export function findRegion(source: Source, entry: number, wide: boolean): Block[] {
  const exploration = new Exploration(
    source,
    entry,
    wide ? MAX_WIDE : MAX_NARROW,
    wide ? { count: 0 } : undefined,
  );
  const blocks = blocksOf(exploration, entry);
  blocks.forEach((block, order) => (block.order = order));
  for (const block of blocks) {
    if (block.order > 0) (block.dominator = block.predecessors.reduce(commonDominator)).dominated.push(block);
    block.successors = block.successors.filter(
      (next) => next.order > block.order || commonDominator(next, block) === next,
    );
    for (const next of block.successors)
      (next.order > block.order ? next.predecessors : next.latches).push(block);
  }
  for (const block of blocks.toReversed()) {
    for (const next of block.successors) {
      if (next.order > block.order && !next.checks) block.reach = Math.max(block.reach, next.reach);
    }
    block.reach += block.instructions.length;
    block.checks = block.order === 0 || block.latches.length > 0 || block.reach > MAX_REACH;
  }
  return blocks;
}

/** How many instructions a region has. */
export const lengthOf = (blocks: readonly Block[]): number =>
  blocks.reduce((sum, { instructions }) => sum + instructions.length, 0);

/** The start of the page that an index into the code cache is in. */
export const pageOf = (at: number): number => at - (at % CODE_STRIDE);
