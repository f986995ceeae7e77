import { cpusOf, Debuggable, type DebugTarget } from '@qom/devices';
import { is, QomError } from '@qom/kernel';
import { debuggable, type DebuggableCpu } from '../cpus.js';
import type { Monitor } from '../monitor.js';
import { parseAtMost } from '../numbers.js';
import { columns, hex, joinLines } from '../strings.js';
import type { TextCommand } from './command.js';

/** The CPU that `cpu` has chosen. */
export const chosenCpu = ({ machine, _cpuIndex }: Monitor): DebuggableCpu =>
  debuggable(cpusOf(machine)[_cpuIndex] ?? machine.cpu);

function parseIndex({ machine }: Monitor, word: string): number {
  if (!machine.cpu) throw new QomError('no-cpu', 'The machine has no CPU.');
  return parseAtMost(word, cpusOf(machine).length - 1, "A CPU's index");
}

function describe(target: DebugTarget): string[] {
  if (target.describe) return target.describe().trimEnd().split('\n');
  const [main = []] = Object.values(target.features);
  return columns(main.map((register) => [` ${register.name}`, hex(register.read(), register.bits / 4)]));
}

function showRegisters(monitor: Monitor, all: string | undefined, index: string | undefined): string {
  const cpus = cpusOf(monitor.machine);
  const one = index === undefined ? chosenCpu(monitor) : cpus[parseIndex(monitor, index)];
  return joinLines(
    (all ? cpus : [one]).flatMap((cpu) => [
      '',
      `CPU#${cpus.indexOf(cpu)}`,
      ...describe(debuggable(cpu).debugTarget()),
    ]),
  );
}

function showCpus({ machine, _cpuIndex }: Monitor): string {
  return joinLines(
    cpusOf(machine).map((cpu, index) => {
      const pc = is(cpu, Debuggable) ? ` pc=0x${hex(cpu.debugTarget().pc, 16)}` : '';
      return `${index === _cpuIndex ? '*' : ' '} CPU #${index}: ${cpu.path}${pc}${cpu.halted ? ' (halted)' : ''}`;
    }),
  );
}

export const cpuCommands: TextCommand[] = [
  {
    name: 'info registers',
    usage: '[-a] [INDEX]',
    description: "Shows the chosen CPU's registers, or another's, or with -a those of all",
    run: showRegisters,
  },
  { name: 'info cpus', usage: '', description: 'Lists the CPUs, and marks the chosen one', run: showCpus },
  {
    name: 'cpu',
    usage: 'INDEX',
    description: "Chooses the CPU for 'x' and 'info registers'",
    run: (monitor, index) => void (monitor._cpuIndex = parseIndex(monitor, index)),
  },
];
