import type { DirectRange } from '@qom/ioport';
import { defineInterface } from '@qom/kernel';
import type { Device } from '../device/device.js';

/** A CPU that GDB and the monitor can look into. */
export interface Debuggable {
  /** What a debugger works with. It is asked for often, and only while the CPU is realized. */
  debugTarget(): DebugTarget;
}

/** The run-time token of the interface. */
export const Debuggable = defineInterface<Debuggable>({
  name: 'debuggable',
  description: 'Shows its registers to a debugger, and stops where that asks',
  methods: ['debugTarget'],
});

/** A CPU as a debugger sees it. Reading any of it must change nothing that the guest can see. */
export interface DebugTarget {
  /** GDB's name for it, such as `riscv:rv64`. */
  readonly architecture: string;
  /** Whether a value's high byte comes first. */
  readonly bigEndian?: boolean;
  /** Its registers, under the names of GDB's target features, such as `org.gnu.gdb.riscv.cpu`. The main ones come first. */
  readonly features: Readonly<Record<string, readonly DebugRegister[]>>;
  /** The address of the next instruction. */
  readonly pc: bigint;
  /** Where a virtual address is in the machine's memory, if anywhere. Without this, the two are the same. */
  translate?(address: bigint): number | undefined;
  /** Gives it the probe to consult from now on, or none. It is called again whenever the probe's answers change. */
  setProbe(probe: DebugProbe | undefined): void;
  /** The text of `info registers`, if a list of the main registers will not do. */
  describe?(): string;
}

/** One register of a {@link DebugTarget}. */
export interface DebugRegister {
  /** GDB's name for it. */
  readonly name: string;
  /** Its width, a multiple of 8. */
  readonly bits: number;
  /** GDB's name for its type, such as `code_ptr` or `ieee_double`. It is an integer unless this is given. */
  readonly type?: string;
  /** Its bits, unsigned. */
  read(): bigint;
  /** Sets it, or throws to refuse the value. A register without this is read-only. */
  write?(value: bigint): void;
}

/** Where a debugger wants a CPU to stop. Addresses are virtual. */
export interface DebugProbe {
  /** Whether any such access in this range could stop. If not, the CPU need not ask about each. */
  covers(kind: 'fetch' | 'read' | 'write', address: bigint, length: number): boolean;
  /**
   * Asked once before each instruction is fetched, and before each of its reads and writes. If the answer is
   * true, the CPU has been preempted, and must leave the instruction as if it had not begun.
   */
  stopsAt(kind: 'fetch' | 'read' | 'write', address: bigint, length: number): boolean;
}

/** No CPU's pages are smaller, so one translation serves this many bytes. */
const GRAIN = 256;

interface Piece {
  readonly region: DirectRange['region'];
  readonly offset: number;
  readonly length: number;
}

/** The RAM and ROM under a virtual range, up to the first byte that is neither. */
function* piecesOf(cpu: Debuggable & Device, address: bigint, length: number): Iterable<Piece> {
  const target = cpu.debugTarget();
  const { memory } = cpu.machine;
  for (let done = 0; done < length;) {
    const virtual = address + BigInt(done);
    if (virtual >> 64n !== 0n) return;
    const physical = target.translate ? target.translate(virtual) : Number(virtual);
    const range = physical !== undefined && physical < memory.size && memory.directAt(physical);
    if (!range) return;
    const size = Math.min(length - done, GRAIN - (physical % GRAIN), range.end - physical);
    yield { region: range.region, offset: physical - range.start + range.offset, length: size };
    done += size;
  }
}

/**
 * Reads at a CPU's virtual address, whatever the page's rights. No device sees it: the result ends early at
 * the first byte that is not in RAM or ROM.
 */
export function peekMemory(cpu: Debuggable & Device, address: bigint, length: number): Uint8Array {
  const bytes = new Uint8Array(length);
  let done = 0;
  for (const piece of piecesOf(cpu, address, length)) {
    bytes.set(piece.region.subarray(piece.offset, piece.length), done);
    done += piece.length;
  }
  return bytes.subarray(0, done);
}

/** Writes in the same way, to ROM too. Returns false, having written nothing, if any byte is out of reach. */
export function pokeMemory(cpu: Debuggable & Device, address: bigint, bytes: Uint8Array): boolean {
  const pieces = [...piecesOf(cpu, address, bytes.length)];
  if (pieces.reduce((sum, { length }) => sum + length, 0) < bytes.length) return false;
  let done = 0;
  for (const { region, offset, length } of pieces)
    region.load(bytes.subarray(done, (done += length)), offset);
  return true;
}
