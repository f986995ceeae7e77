// The hot loop. It is one function on purpose: it calls nothing that the compiler cannot inline,
// allocates nothing, and computes only with 32-bit integers. Whatever is rare makes it return.
import { Op, Packed } from '../decode/ops.js';
import { Entry, Tag } from '../memory/tlb.js';
import type { Workspace } from '../memory/workspace.js';
import { Page } from '../privileged/constants.js';
import { carry as carryOf, Pc } from '../registers.js';

/**
 * Runs decoded instructions from pc, whose page starts at `start` in the code cache, using the given
 * TLB banks. Stops after `budget` of them, or before one that is undecoded or slow, misses the TLB or
 * overwrites code.
 * Returns what is left of the budget.
 *
 * Unless `hot` is 0, it counts its jumps at the translator's doors. After a jump to one that is open or about to
 * reach that count, or to a page that is not in the TLB, it returns the complement of what is left.
 */
export type Interpreter = (
  start: number,
  budget: number,
  fetchBank: number,
  loadBank: number,
  storeBank: number,
  hot: number,
) => number;

const enum Bit {
  /** Flipping the sign of both sides turns a signed comparison into an unsigned one. */
  Sign = 1 << 31,
}

/** The high half of the unsigned product of two 32-bit integers. */
function multiplyHigh(a: number, b: number): number {
  const lower = (Math.imul(a >>> 16, b & 0xffff) + (Math.imul(a & 0xffff, b & 0xffff) >>> 16)) | 0;
  const upper = (Math.imul(a & 0xffff, b >>> 16) + (lower & 0xffff)) | 0;
  return (Math.imul(a >>> 16, b >>> 16) + (lower >>> 16) + (upper >>> 16)) | 0;
}

/**
 * V8 compiles the address and length of a captured array into the code, but only if it is read into a
 * local before the loop. That is worth about a third of the speed.
 */
export function createInterpreter(workspace: Workspace, memories: readonly DataView[]): Interpreter {
  const { slots, entries: tlbEntries, covered, doors: allDoors, destinations, pickMask } = workspace;
  const { halves } = workspace.registers;
  return function interpret(firstStart, budget, fetchBank, loadBank, storeBank, hot) {
    const x = halves;
    const code = slots;
    const entries = tlbEntries;
    const views = memories;
    const doors = allDoors;
    const mask = pickMask;
    const carry = carryOf;
    let start = firstStart | 0;
    let left = budget | 0;
    for (;;) {
      // pc is `page + offset`. Only `offset` moves until control leaves the page.
      let pageLow = x[Pc.Low] & ~Page.OffsetMask;
      let pageHigh = x[Pc.High];
      let offset = x[Pc.Low] & Page.OffsetMask;
      // The offset from which control has left the page, or gone to a door that is of interest.
      let jumped = -1;

      page: while (left > 0) {
        const word = code[(start + offset) | 0];
        const immediate = code[(start + offset + 1) | 0];
        const rd = (word >> Packed.Rd) & Packed.RegisterMask;
        const rs1 = (word >> Packed.Rs1) & Packed.RegisterMask;
        const rs2 = (word >> Packed.Rs2) & Packed.RegisterMask;
        const next = (offset + (word >> Packed.Length)) | 0;
        const a = x[rs1];
        // The result, for the cases that `break`.
        let low: number;
        let high: number;

        switch (word & Packed.OpMask) {
          case Op.Add: {
            const b = x[rs2] | immediate;
            low = (a + b) | 0;
            high = (x[rs1 + 1] + (x[rs2 + 1] | (immediate >> 31)) + carry(a, b, low)) | 0;
            break;
          }
          case Op.Sub:
            low = (a - x[rs2]) | 0;
            high = (x[rs1 + 1] - x[rs2 + 1] - carry(low, x[rs2], a)) | 0;
            break;
          case Op.And:
            low = a & (x[rs2] | immediate);
            high = x[rs1 + 1] & (x[rs2 + 1] | (immediate >> 31));
            break;
          case Op.Or:
            low = a | x[rs2] | immediate;
            high = x[rs1 + 1] | x[rs2 + 1] | (immediate >> 31);
            break;
          case Op.Xor:
            low = a ^ (x[rs2] | immediate);
            high = x[rs1 + 1] ^ (x[rs2 + 1] | (immediate >> 31));
            break;
          case Op.Slt:
          case Op.Sltu: {
            const flip = (word & Packed.OpMask) === Op.Sltu ? Bit.Sign : 0;
            const aHigh = x[rs1 + 1] ^ flip;
            const bHigh = (x[rs2 + 1] | (immediate >> 31)) ^ flip;
            const less = aHigh === bHigh ? (a ^ Bit.Sign) < ((x[rs2] | immediate) ^ Bit.Sign) : aHigh < bHigh;
            low = less ? 1 : 0;
            high = 0;
            break;
          }

          // JavaScript shifts by the count modulo 32. Shifting by 1 and then by `~count` shifts by
          // `32 - count`, even when that is 32.
          case Op.Sll: {
            const count = x[rs2] | immediate;
            low = a << count;
            high = (x[rs1 + 1] << count) | ((a >>> 1) >>> (~count & 31));
            if ((count & 32) === 0) break;
            high = low;
            low = 0;
            break;
          }
          case Op.Srl: {
            const count = (x[rs2] | immediate) & 63;
            low = (a >>> count) | ((x[rs1 + 1] << 1) << ~count);
            high = (x[rs1 + 1] >>> count) | 0;
            if (count < 32) break;
            low = high;
            high = 0;
            break;
          }
          case Op.Sra: {
            const count = (x[rs2] | immediate) & 63;
            low = (a >>> count) | ((x[rs1 + 1] << 1) << ~count);
            high = x[rs1 + 1] >> count;
            if (count < 32) break;
            low = high;
            high >>= 31;
            break;
          }
          case Op.Mul: {
            const b = x[rs2];
            low = Math.imul(a, b);
            high = (multiplyHigh(a, b) + Math.imul(a, x[rs2 + 1]) + Math.imul(x[rs1 + 1], b)) | 0;
            break;
          }

          case Op.Addw:
            low = (a + (x[rs2] | immediate)) | 0;
            high = low >> 31;
            break;
          case Op.Subw:
            low = (a - x[rs2]) | 0;
            high = low >> 31;
            break;
          case Op.Sllw:
            low = a << (x[rs2] | immediate);
            high = low >> 31;
            break;
          case Op.Srlw:
            low = (a >>> (x[rs2] | immediate)) | 0;
            high = low >> 31;
            break;
          case Op.Sraw:
            low = a >> (x[rs2] | immediate);
            high = low >> 31;
            break;
          case Op.Mulw:
            low = Math.imul(a, x[rs2]);
            high = low >> 31;
            break;

          case Op.Auipc:
            low = ((pageLow | offset) + immediate) | 0;
            high = (pageHigh + (immediate >> 31) + carry(pageLow | offset, immediate, low)) | 0;
            break;
          case Op.Nop:
            offset = next;
            left = (left - 1) | 0;
            continue;

          case Op.Jal:
          case Op.Jalr:
          case Op.Beq:
          case Op.Bne:
          case Op.Blt:
          case Op.Bge:
          case Op.Bltu:
          case Op.Bgeu: {
            const op = word & Packed.OpMask;
            const aHigh = x[rs1 + 1];
            left = (left - 1) | 0;
            if (op >= Op.Beq) {
              const flip = op >= Op.Bltu ? Bit.Sign : 0;
              const b = x[rs2];
              const bHigh = x[rs2 + 1];
              let holds: boolean;
              if (op <= Op.Bne) holds = ((a ^ b) | (aHigh ^ bHigh)) === 0;
              else
                holds = aHigh === bHigh ? (a ^ Bit.Sign) < (b ^ Bit.Sign) : (aHigh ^ flip) < (bHigh ^ flip);
              // Each branch is followed in `Op` by its opposite.
              if (holds === (((op - Op.Beq) & 1) === 1)) {
                offset = next;
                continue;
              }
            } else if (rd !== 0) {
              x[rd] = (pageLow + next) | 0;
              x[rd + 1] = (pageHigh + carry(pageLow, next, x[rd])) | 0;
            }
            const from = offset;
            if (op === Op.Jalr) {
              pageLow = a;
              pageHigh = aHigh;
              offset = immediate;
            } else {
              offset = (offset + immediate) | 0;
              if ((offset & ~Page.OffsetMask) === 0) {
                if (hot === 0) continue;
                const door = (doors[(start + offset) >> 1] - 1) | 0;
                if (door < 0 && door > -hot) {
                  doors[(start + offset) >> 1] = door;
                  continue;
                }
              }
            }
            jumped = from;
            break page;
          }

          // The entry is picked by the first byte and matched against the last, so an access that
          // crosses into the next page misses.
          case Op.Lb:
          case Op.Lh:
          case Op.Lw:
          case Op.Ld:
          case Op.Lbu:
          case Op.Lhu:
          case Op.Lwu: {
            const address = (a + immediate) | 0;
            const addressHigh = (x[rs1 + 1] + (immediate >> 31) + carry(a, immediate, address)) | 0;
            const entry = (loadBank + ((address >> Entry.PickShift) & mask)) | 0;
            const tag = entries[entry];
            const wanted = (address + ((word >> Packed.LastByte) & 7)) | Page.OffsetMask;
            if ((tag | Tag.Notes) !== wanted || entries[entry | Entry.High] !== addressHigh) break page;
            const memory = views[(~tag & Tag.Notes) >> Tag.MemoryShift];
            const at = (address + entries[entry | Entry.Addend]) >>> 0;
            const op = word & Packed.OpMask;
            if (op === Op.Ld || op === Op.Lw || op === Op.Lwu) low = memory.getInt32(at, true);
            else if (op === Op.Lbu) low = memory.getUint8(at);
            else if (op === Op.Lhu) low = memory.getUint16(at, true);
            else low = op === Op.Lb ? memory.getInt8(at) : memory.getInt16(at, true);
            if (op === Op.Ld) high = memory.getInt32(at + 4, true);
            else high = op === Op.Lwu ? 0 : low >> 31;
            break;
          }
          case Op.Sb:
          case Op.Sh:
          case Op.Sw:
          case Op.Sd: {
            const address = (a + immediate) | 0;
            const addressHigh = (x[rs1 + 1] + (immediate >> 31) + carry(a, immediate, address)) | 0;
            const entry = (storeBank + ((address >> Entry.PickShift) & mask)) | 0;
            const lastByte = (word >> Packed.LastByte) & 7;
            const tag = entries[entry];
            const wanted = (address + lastByte) | Page.OffsetMask;
            if ((tag | Tag.Notes) !== wanted || entries[entry | Entry.High] !== addressHigh) break page;
            if ((tag & Tag.NoCode) === 0) {
              const first = (entries[entry | Entry.Code] + (address & Page.OffsetMask)) | 0;
              for (let byte = 0; byte <= lastByte; byte++) if (covered[first + byte] !== 0) break page;
            }
            const memory = views[(~tag & Tag.Notes) >> Tag.MemoryShift];
            const at = (address + entries[entry | Entry.Addend]) >>> 0;
            const op = word & Packed.OpMask;
            if (op >= Op.Sw) memory.setInt32(at, x[rs2], true);
            else if (op === Op.Sb) memory.setInt8(at, x[rs2]);
            else memory.setInt16(at, x[rs2], true);
            if (op === Op.Sd) memory.setInt32(at + 4, x[rs2 + 1], true);
            offset = next;
            left = (left - 1) | 0;
            continue;
          }

          default:
            jumped = offset === Page.Size ? offset : -1;
            break page;
        }
        x[rd] = low;
        x[rd + 1] = high;
        offset = next;
        left = (left - 1) | 0;
      }

      const sum = (pageLow + offset) | 0;
      const pcLow = sum & ~1;
      const pcHigh = (pageHigh + (offset >> 31) + carry(pageLow, offset, sum)) | 0;
      x[Pc.Low] = pcLow;
      x[Pc.High] = pcHigh;
      if (jumped < 0) return left;
      const entry = (fetchBank + ((pcLow >> Entry.PickShift) & mask)) | 0;
      if (
        (entries[entry] | Tag.Notes) !== (pcLow | Page.OffsetMask) ||
        entries[entry | Entry.High] !== pcHigh
      )
        return ~left;
      const at = (entries[entry | Entry.Code] + (pcLow & Page.OffsetMask)) | 0;
      destinations[(start + jumped) >> 1] = at;
      start = entries[entry | Entry.Code];
      if (hot === 0) continue;
      const door = (doors[at >> 1] - 1) | 0;
      if (door >= 0 || door <= -hot) return ~left;
      doors[at >> 1] = door;
    }
  };
}
