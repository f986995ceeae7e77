import type { DebugRegister, DebugTarget } from '@qom/devices';

/** Text that is safe in XML. Of the characters that mean something in a packet, it leaves only `#`. */
const escape = (text: string): string => text.replace(/[^\w .:-]/gu, (char) => `&#${char.codePointAt(0)};`);

function describeRegister({ name, bits, type = 'int' }: DebugRegister): string {
  return `<reg name="${escape(name)}" bitsize="${bits}" type="${escape(type)}"/>`;
}

/** GDB's target description. Its registers are numbered in this order. */
export function describeTarget({ architecture, features }: DebugTarget): string {
  return [
    '<?xml version="1.0"?><!DOCTYPE target SYSTEM "gdb-target.dtd"><target version="1.0">',
    `<architecture>${escape(architecture)}</architecture>`,
    // Left to assume Linux, GDB steps by planting breakpoints, and so loses a CPU that traps.
    '<osabi>none</osabi>',
    ...Object.entries(features).map(
      ([name, registers]) =>
        `<feature name="${escape(name)}">${registers.map(describeRegister).join('')}</feature>`,
    ),
    '</target>',
  ].join('');
}
