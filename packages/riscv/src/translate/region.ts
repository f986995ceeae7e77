// A region is the code that can be reached from one entry without leaving its page, calling or returning.
import { Op } from '../decode/ops.js';
import type { Instruction } from './instruction.js';

/** The most instructions in a region. */
export const MAX_REGION = 256;

/** Instructions that run one after another. Only the last may be a jump, or one that cannot be translated. */
export interface Block {
  readonly offset: number;
  readonly instructions: Instruction[];
  /** The blocks that it may go on to. Any other way on leaves the region. */
  successors: Block[];
  /** Its place in reverse postorder, so that only the edges that close a loop go to a lower one. */
  order: number;
  /** The blocks with an edge forwards to it, and with one back to it. */
  readonly predecessors: Block[];
  readonly latches: Block[];
  /** The last block that every way to it passes through, and the blocks for which it is that. */
  dominator: Block | undefined;
  readonly dominated: Block[];
  /** The most instructions that can run from its start without closing a loop. */
  reach: number;
}

/** The offsets at which an instruction goes on, as far as a region follows it. */
function waysOn({ op, rd, offset, length, immediate, translate }: Instruction): number[] {
  if (translate) return [offset + length];
  if (op === Op.Jal) return rd === 0 ? [offset + immediate] : [];
  return op >= Op.Beq && op <= Op.Bgeu ? [offset + length, offset + immediate] : [];
}

/** Finds the instructions of a region, and the offsets at which blocks must start. */
function explore(
  entry: number,
  at: (offset: number) => Instruction | undefined,
): [Map<number, Instruction>, Set<number>] {
  const found = new Map<number, Instruction>();
  const starts = new Set([entry]);
  for (const start of starts) {
    for (let offset = start; found.size < MAX_REGION;) {
      if (found.has(offset)) {
        starts.add(offset);
        break;
      }
      const instruction = at(offset);
      if (!instruction) break;
      found.set(offset, instruction);
      offset += instruction.length;
      if (instruction.translate) continue;
      for (const next of waysOn(instruction)) starts.add(next);
      break;
    }
  }
  return [found, starts];
}

function commonDominator(a: Block, b: Block): Block {
  while (a !== b) {
    if (a.order > b.order) a = a.dominator!;
    else b = b.dominator!;
  }
  return a;
}

/**
 * The blocks of a region in reverse postorder. `at` gives the instruction at an offset, if it is in the page and
 * has run. A loop with more than one way in is cut, so that the blocks can be nested as WebAssembly needs.
 */
export function findRegion(entry: number, at: (offset: number) => Instruction | undefined): Block[] {
  const [found, starts] = explore(entry, at);
  const visited = new Map<number, Block>();
  const blocks: Block[] = [];

  function visit(offset: number): Block {
    const instructions = [found.get(offset)!];
    // prettier-ignore
    const block: Block = { offset, instructions, successors: [], order: 0, predecessors: [], latches: [], dominator: undefined, dominated: [], reach: 0 };
    visited.set(offset, block);
    let last = instructions[0];
    for (let next; last.translate && !starts.has((next = last.offset + last.length)) && found.has(next);)
      instructions.push((last = found.get(next)!));
    for (const next of waysOn(last))
      if (found.has(next)) block.successors.push(visited.get(next) ?? visit(next));
    blocks.push(block);
    return block;
  }

  if (found.size > 0) visit(entry);
  blocks.reverse().forEach((block, order) => (block.order = order));
  for (const block of blocks) {
    if (block.order > 0) (block.dominator = block.predecessors.reduce(commonDominator)).dominated.push(block);
    block.successors = block.successors.filter(
      (next) => next.order > block.order || commonDominator(next, block) === next,
    );
    for (const next of block.successors)
      (next.order > block.order ? next.predecessors : next.latches).push(block);
  }
  for (const block of blocks.toReversed()) {
    for (const next of block.successors)
      if (next.order > block.order) block.reach = Math.max(block.reach, next.reach);
    block.reach += block.instructions.length;
  }
  return blocks;
}
