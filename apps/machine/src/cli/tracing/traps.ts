import { cpusOf, type Machine } from '@qom/devices';
import { is } from '@qom/kernel';
import { Hart, watchTraps } from '@qom/riscv';
import { printable } from '../errors.js';
import type { OutputFile } from '../host/output-file.js';
import { timestamp } from './events.js';

// By cause, under the names that people search QEMU's log for.
const EXCEPTIONS = `misaligned_fetch fault_fetch illegal_instruction breakpoint misaligned_load fault_load
  misaligned_store fault_store user_ecall supervisor_ecall - machine_ecall exec_page_fault load_page_fault -
  store_page_fault`.split(/\s+/);
const INTERRUPTS = '- s_software - m_software - s_timer - m_timer - s_external - m_external'.split(' ');

const word = (value: bigint | number): string => value.toString(16).padStart(16, '0');

/** Writes a line to `file` for each exception and interrupt that a hart takes. */
export function showTraps(machine: Machine, file: OutputFile): void {
  for (const hart of cpusOf(machine).filter((cpu) => is(cpu, Hart))) {
    watchTraps(hart, ({ interrupt, cause, epc, tval }) => {
      const what = `hart:${hart.hartId}, async:${Number(interrupt)}, cause:${word(cause)}`;
      const where = `epc:0x${word(epc)}, tval:0x${word(tval)}, desc=${(interrupt ? INTERRUPTS : EXCEPTIONS)[cause]}`;
      file.write(`${timestamp(machine.clock.now)} int ${printable(hart.path)} ${what}, ${where}\n`);
    });
  }
}
