import { type Cpu, cpusOf, Debuggable, type Device, type Machine } from '@qom/devices';
import { is, QomError } from '@qom/kernel';

export type DebuggableCpu = Debuggable & Cpu & Device;

/** A CPU as a debugger needs it. */
export function debuggable(cpu: (Cpu & Device) | undefined): DebuggableCpu {
  if (!cpu) throw new QomError('no-cpu', 'The machine has no CPU.');
  if (is(cpu, Debuggable)) return cpu;
  throw new QomError('no-cpu', `${cpu} cannot be looked into, since it does not implement Debuggable.`);
}

/** Every CPU that a debugger can work with. There must be one. */
export function debuggableCpus(machine: Machine): DebuggableCpu[] {
  const cpus = cpusOf(machine).filter((cpu) => is(cpu, Debuggable));
  return (cpus.length > 0 ? cpus : [machine.cpu]).map(debuggable);
}
