// The packets that read and write one CPU's registers and memory.
import { type DebugRegister, type DebugTarget, peekMemory, pokeMemory } from '@qom/devices';
import { QomError } from '@qom/kernel';
import type { DebuggableCpu } from '../cpus.js';
import { LIMITS } from '../limits.js';
import { hex } from '../strings.js';
import { describeTarget } from './description.js';

/** A packet's form, and what answers it, given the form's fields. */
export type Packet<Context, Reply = string> = readonly [
  RegExp,
  (context: Context, ...fields: string[]) => Reply,
];

/** A pattern for a whole packet, in which `<N>` is a number and `<H>` some bytes, both in hex. */
export const form = (pattern: string): RegExp =>
  new RegExp(
    `^${pattern.replaceAll('<N>', '([\\da-fA-F]{1,16})').replaceAll('<H>', '([\\da-fA-F]*)')}$`,
    's',
  );

export const [OK, BAD_ADDRESS, BAD_REQUEST] = ['OK', 'E14', 'E22'];

export const wide = (digits: string): bigint => BigInt(`0x${digits}`);
export const toHex = (bytes: Uint8Array): string => Array.from(bytes, (byte) => hex(byte, 2)).join('');

export function fromHex(digits: string): Uint8Array {
  if (digits.length % 2) throw new QomError('bad-request', 'Half a byte is left over.');
  return Uint8Array.from(digits.match(/../g) ?? [], (pair) => parseInt(pair, 16));
}

const fromBinary = (data: string): Uint8Array => Uint8Array.from(data, (char) => char.charCodeAt(0));

/** Turns a number's digits into those of its bytes in memory, or back. */
const inOrder = ({ bigEndian }: DebugTarget, digits: string): string =>
  bigEndian ? digits : toHex(fromHex(digits).reverse());

const show = (target: DebugTarget, register: DebugRegister): string =>
  inOrder(target, hex(BigInt.asUintN(register.bits, register.read()), register.bits / 4));

function set(target: DebugTarget, registers: readonly DebugRegister[], digits: string): string {
  if (4 * digits.length !== registers.reduce((sum, { bits }) => sum + bits, 0)) return BAD_REQUEST;
  let at = 0;
  const changes = registers
    .map((register) => ({
      register,
      value: wide(inOrder(target, digits.slice(at, (at += register.bits / 4)))),
    }))
    // Writing may do more than store, as when a jump wakes a CPU, and GDB writes back what it has only saved.
    .filter(({ register, value }) => value !== register.read());
  if (changes.some(({ register }) => !register.write)) return BAD_REQUEST;
  for (const { register, value } of changes) register.write!(value);
  return OK;
}

const mainRegisters = (target: DebugTarget): readonly DebugRegister[] =>
  Object.values(target.features)[0] ?? [];

function registerAt(target: DebugTarget, number: string): DebugRegister {
  const register = Object.values(target.features).flat()[parseInt(number, 16)];
  if (register) return register;
  throw new QomError('bad-request', `There is no register 0x${number}.`);
}

function read(cpu: DebuggableCpu, address: string, length: string): string {
  const wanted = Math.min(parseInt(length, 16), LIMITS.gdbPacket / 2);
  return toHex(peekMemory(cpu, wide(address), wanted)) || (wanted > 0 ? BAD_ADDRESS : BAD_REQUEST);
}

function writing(decode: (data: string) => Uint8Array): Packet<DebuggableCpu>[1] {
  return (cpu, address, length, data) => {
    const bytes = decode(data);
    if (bytes.length !== parseInt(length, 16)) return BAD_REQUEST;
    return pokeMemory(cpu, wide(address), bytes) ? OK : BAD_ADDRESS;
  };
}

function readDescription(target: DebugTarget, offset: string, length: string): string {
  const text = describeTarget(target);
  const start = parseInt(offset, 16);
  const end = start + Math.min(parseInt(length, 16), LIMITS.gdbPacket / 2 - 1);
  const part = text.slice(start, end).replaceAll('#', '}\x03');
  return `${end < text.length ? 'm' : 'l'}${part}`;
}

const onTarget =
  (answer: (target: DebugTarget, ...fields: string[]) => string): Packet<DebuggableCpu>[1] =>
  (cpu, ...fields) =>
    answer(cpu.debugTarget(), ...fields);

export const INSPECTIONS: readonly Packet<DebuggableCpu>[] = [
  [
    form('g'),
    onTarget((target) =>
      mainRegisters(target)
        .map((each) => show(target, each))
        .join(''),
    ),
  ],
  [form('G<H>'), onTarget((target, digits) => set(target, mainRegisters(target), digits))],
  [form('p<N>'), onTarget((target, number) => show(target, registerAt(target, number)))],
  [form('P<N>=<H>'), onTarget((target, number, digits) => set(target, [registerAt(target, number)], digits))],
  [form('m<N>,<N>'), read],
  [form('M<N>,<N>:<H>'), writing(fromHex)],
  [form('X<N>,<N>:(.*)'), writing(fromBinary)],
  [form('qXfer:features:read:target\\.xml:<N>,<N>'), onTarget(readDescription)],
];
