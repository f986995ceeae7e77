import { defineDevice, InDeviceTree, SysBusDevice, type DeviceTreeNode } from '../../index.js';

/** The commands, in the low half of the register. The high half of `FAIL` is the exit status. */
const [FAIL, PASS, RESET] = [0x3333, 0x5555, 0x7777];

/** SiFive's test finisher: one register, with which a guest powers off, gives an exit status, or reboots. */
export class TestFinisher extends defineDevice(SysBusDevice, {
  name: 'riscv.sifive.test',
  description: 'Lets a guest power off, give an exit status, or reboot',
  interfaces: [InDeviceTree],
  regions: {
    registers: {
      size: 0x1000,
      widths: [2, 4],
      accepts: [2, 4],
      description: 'The command register',
      names: { 0: 'FINISHER' },
    },
  },
}) {
  /** Always zero. */
  read(): number {
    return 0;
  }

  /** Carries out a command. */
  write(offset: number, _width: number, value: number): void {
    const command = offset === 0 ? value & 0xffff : undefined;
    if (command === PASS) this.machine.requestShutdown(0);
    else if (command === FAIL) this.machine.requestShutdown(value >>> 16);
    else if (command === RESET) this.machine.requestReset();
    else this.guestError(`Write of 0x${value.toString(16)} to 0x${offset.toString(16)}, which is no command`);
  }

  /** Its node in a device tree, and two that tell a generic driver what to write to it. */
  deviceTreeNode(): DeviceTreeNode[] {
    const command = (name: string, value: number): DeviceTreeNode => ({
      name,
      compatible: `syscon-${name}`,
      properties: { regmap: this, offset: 0, value },
    });
    const own = { name: 'test', compatible: ['sifive,test1', 'sifive,test0', 'syscon'] };
    return [own, command('poweroff', PASS), command('reboot', RESET)];
  }
}
