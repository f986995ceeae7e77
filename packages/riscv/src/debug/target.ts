import type { DebugProbe, DebugRegister, DebugTarget } from '@qom/devices';
import { QomError } from '@qom/kernel';
import type { Core } from '../core.js';
import { Extension } from '../extensions.js';
import { box } from '../float/file.js';
import type { Hart } from '../hart.js';
import { F_NAMES, X_NAMES } from '../names.js';
import { Mode } from '../privileged/constants.js';
import { exists, isReadOnly, ROWS } from '../privileged/csrs.js';

/** The CSRs that `info registers` shows, as QEMU's does. */
const SHOWN = `mhartid mstatus mip mie mideleg medeleg mtvec stvec mepc sepc mcause scause mtval stval
  mscratch sscratch satp`.split(/\s+/);
const PER_LINE = 4;
/** The types of the registers that hold addresses. */
const POINTERS: Readonly<Record<string, string>> = {
  ra: 'code_ptr',
  sp: 'data_ptr',
  gp: 'data_ptr',
  tp: 'data_ptr',
  fp: 'data_ptr',
};

const cell = (name: string, value: bigint): string =>
  ` ${name.padEnd(8)} ${value.toString(16).padStart(16, '0')}`;

function integerRegisters(hart: Hart): DebugRegister[] {
  const names = X_NAMES.replace('s0', 'fp').split(' ');
  return [
    ...names.map((name, index) => ({
      name,
      bits: 64,
      type: POINTERS[name],
      read: () => hart.readRegister(index),
      write: (value: bigint) => hart.writeRegister(index, value),
    })),
    { name: 'pc', bits: 64, type: 'code_ptr', read: () => hart.pc, write: (value) => void (hart.pc = value) },
  ];
}

function floatRegisters(hart: Hart): DebugRegister[] {
  const bits = hart['cpu.d'] ? 64 : 32;
  return F_NAMES.split(' ').map((name) => ({
    name,
    bits,
    type: hart['cpu.d'] ? 'ieee_double' : 'ieee_single',
    read: () => BigInt.asUintN(bits, hart.readRegister(name)),
    write: (value) => hart.writeRegister(name, box(value, bits)),
  }));
}

/** Those that belong to the floating-point unit, or all the others. */
function csrs(hart: Hart, core: Core, floating: boolean): DebugRegister[] {
  const rows = ROWS.filter(([, , csr]) => exists(core, csr) && (csr.needs === Extension.F) === floating);
  return rows.map(([number, name]) => ({
    name,
    bits: floating ? 32 : 64,
    read: () => hart.readCsr(number),
    write: isReadOnly(number) ? undefined : (value) => hart.writeCsr(number, value),
  }));
}

function privilege(core: Core): DebugRegister {
  return {
    name: 'priv',
    bits: 64,
    read: () => BigInt(core.state.mode),
    write(value) {
      const mode = [Mode.User, Mode.Supervisor, Mode.Machine].find((each) => BigInt(each) === value);
      if (mode === undefined) throw new QomError('bad-value', `A mode is 0, 1 or 3, not ${value}.`);
      core.state.mode = mode;
      core.modeChanged();
    },
  };
}

/** A realized hart, under the names that GDB's manual gives RISC-V's features and registers. */
export class HartTarget implements DebugTarget {
  readonly architecture = 'riscv:rv64';
  readonly features: DebugTarget['features'];

  constructor(
    private readonly hart: Hart,
    private readonly core: Core,
  ) {
    this.features = {
      'org.gnu.gdb.riscv.cpu': integerRegisters(hart),
      ...(hart['cpu.f'] && { 'org.gnu.gdb.riscv.fpu': [...floatRegisters(hart), ...csrs(hart, core, true)] }),
      'org.gnu.gdb.riscv.virtual': [privilege(core)],
      'org.gnu.gdb.riscv.csr': csrs(hart, core, false),
    };
  }

  get pc(): bigint {
    return this.hart.pc;
  }

  translate(address: bigint): number | undefined {
    return this.core.mmu.peek(address);
  }

  setProbe(probe: DebugProbe | undefined): void {
    this.core.mmu.setProbe(probe);
  }

  describe(): string {
    const { hart } = this;
    const file = (prefix: string, names: string): string =>
      names
        .split(' ')
        .map((name, index) => cell(`${prefix}${index}/${name}`, hart.readRegister(name)))
        .map((text, index) => ((index + 1) % PER_LINE === 0 ? `${text}\n` : text))
        .join('');
    const lines = [
      ` mode     ${hart.mode}`,
      cell('pc', hart.pc),
      ...SHOWN.map((name) => cell(name, hart.readCsr(name))),
    ];
    return `${lines.join('\n')}\n${file('x', X_NAMES)}${hart['cpu.f'] ? file('f', F_NAMES) : ''}`;
  }
}
