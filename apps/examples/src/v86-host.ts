import { MS, type IsaBridge, type Machine } from '@qom/devices';
import type { V86 } from 'v86';

type Reader = () => number;
type Writer = (value: number) => void;

/** The parts of v86's CPU that a device needs. Its own declarations leave them out. */
export interface V86Cpu {
  readonly io: {
    register_read(port: number, owner: object, ...byWidth: Reader[]): void;
    register_write(port: number, owner: object, ...byWidth: Writer[]): void;
  };
  readonly devices: { readonly pit: { timer(): number } };
  device_raise_irq(irq: number): void;
  device_lower_irq(irq: number): void;
  /** Called between bursts of instructions. It returns how many milliseconds a halted CPU may sleep. */
  run_hardware_timers(acpi: boolean, now: number): number;
}

const WIDTHS = [1, 2, 4] as const;

/** The CPU of an emulator that has loaded. */
export function cpuOf(emulator: V86): V86Cpu {
  return (emulator as unknown as { v86: { cpu: V86Cpu } }).v86.cpu;
}

/** Gives v86's guest the ISA devices that are now in a machine. They replace whatever had their ports. */
export function mountOnV86(cpu: V86Cpu, machine: Machine, bridge: IsaBridge): void {
  const { clock, ports } = machine;

  // The clock follows v86's, which is the host's. A halted CPU sleeps no longer than until our next timer.
  const origin = performance.now() * MS - clock.now;
  const catchUp = (): void => machine.run(Math.max(0, performance.now() * MS - origin - clock.now));
  const runOwnTimers = cpu.run_hardware_timers.bind(cpu);
  cpu.run_hardware_timers = (acpi, now) => {
    catchUp();
    return Math.min(runOwnTimers(acpi, now), (clock.nextDeadline - clock.now) / MS);
  };

  // Ports. Counters are computed from the clock, so it catches up before each access.
  for (const { start, end } of ports.flatten()) {
    for (let port = start; port < end; port++) {
      const readers = WIDTHS.map((width) => () => {
        catchUp();
        return ports.read(port, width);
      });
      const writers = WIDTHS.map((width) => (value: number) => {
        catchUp();
        ports.write(port, width, value);
      });
      cpu.io.register_read(port, machine, ...readers);
      cpu.io.register_write(port, machine, ...writers);
    }
  }

  // Lines. The bus's 16 requests go to v86's interrupt controller.
  bridge.irqOut.forEach((line, irq) => {
    line.watch((level) => (level ? cpu.device_raise_irq(irq) : cpu.device_lower_irq(irq)));
    if (line.level) cpu.device_raise_irq(irq);
  });
}
