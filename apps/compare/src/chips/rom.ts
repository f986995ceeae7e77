// Debian's QEMU cannot step its clock, so a timed script becomes a boot ROM, and QEMU counts a nanosecond for
// each instruction. This file both emits the instructions and says how long they take.
import { format, type Step } from './script.js';

export const CONSOLE_PORT = 0xe9;
export const EXIT_PORT = 0xf4;

const ROM_SIZE = 0x10000;
const RESET_VECTOR = 0xfff0;

/** Instructions before the first step: the jump from the reset vector. */
export const BOOT_TIME = 1;
/** Instructions in an access. */
export const ACCESS_TIME = 3;
/** Which of them touches the port. The clock has counted it by then. */
export const ACCESS_MOMENT = { in: 2, out: 3 };

const NOP = 0x90;
/** Instructions in one turn of the delay routine. Nearly all are NOPs, which cost QEMU no real time. */
const TURN = 500;
/** Instructions around the routine: loading its count, the call and the return. */
const CALL_TIME = 3;

const word = (value: number): number[] => [value & 0xff, (value >> 8) & 0xff];
const movDx = (value: number): number[] => [0xba, ...word(value)];
const movEcx = (value: number): number[] => [0x66, 0xb9, ...word(value), ...word(value >>> 16)];
const outTo = (port: number): number[] => [0xe6, port];
const jumpFar = (offset: number): number[] => [0xea, ...word(offset), ...word(0xf000)];

/** At offset 0: NOPs; dec ecx; jnz 0; ret. */
const DELAY = [...new Array<number>(TURN - 2).fill(NOP), 0x66, 0x49, 0x0f, 0x85, ...word(-(TURN + 4)), 0xc3];

/** Code that takes exactly `duration` instructions, when it is placed at `offset`. */
function wait(duration: number, offset: number): number[] {
  const turns = Math.floor((duration - CALL_TIME) / TURN);
  if (turns >= 2 ** 32) throw new Error(`A wait of ${duration} ns is too long for one step.`);
  if (turns > 0) {
    const call = [...movEcx(turns), 0xe8];
    call.push(...word(-(offset + call.length + 2)));
    return [...call, ...wait(duration - CALL_TIME - turns * TURN, offset + call.length)];
  }
  // mov cx; loop to itself
  return duration < 2 ? new Array<number>(duration).fill(NOP) : [0xb9, ...word(duration - 1), 0xe2, 0xfe];
}

function encode(step: Step, offset: number): number[] {
  if (step.kind === 'wait') return wait(step.duration, offset);
  if (step.kind === 'host' || step.width > 1)
    throw new Error(`A timed scenario cannot have ${format(step)}.`);
  // in al, dx; or mov al and out dx, al
  const access = step.kind === 'in' ? [0xec, ...outTo(CONSOLE_PORT)] : [0xb0, step.value, 0xee];
  return [...movDx(step.port), ...access];
}

function image(code: readonly number[], entry: number): Uint8Array {
  if (code.length > RESET_VECTOR) throw new Error('The steps do not fit in a boot ROM.');
  const rom = new Uint8Array(ROM_SIZE);
  rom.set(code);
  rom.set(jumpFar(entry), RESET_VECTOR);
  return rom;
}

/** A ROM that takes the steps, writes each byte that it reads to the console, and then exits. */
export function assemble(steps: readonly Step[]): Uint8Array {
  const code = [...DELAY];
  for (const step of steps) code.push(...encode(step, code.length));
  return image([...code, ...outTo(EXIT_PORT)], DELAY.length);
}

/** A ROM that halts for good, so that a machine can be running without its CPU touching a port. */
export const idleRom = (): Uint8Array => image([0xf4, 0xeb, 0xfd], 0);
