import * as devices from '@qom/devices';
import * as chips from '@qom/devices/chips';
import * as i2c from '@qom/i2c';
import { Container, isType, typeInfo, type Type } from '@qom/kernel';
import * as pci from '@qom/pci';
import * as riscv from '@qom/riscv';
import * as virtio from '@qom/virtio';
import { IsaPc } from './boards/isapc.js';
import { BootRom } from './boards/riscv/boot-rom.js';
import { RiscvBoard } from './boards/riscv/platform.js';
import { Virt } from './boards/virt.js';
import { Tohost } from './boards/virt/tohost.js';
import { yieldNewNames } from './reserved-names.js';

function collect(): Type[] {
  const modules = [devices, chips, riscv, pci, virtio, i2c];
  const exported = modules.flatMap((module): unknown[] => Object.values(module));
  // QEMU spells this one type with an underscore, so users may reach for either.
  const Hyphenated = devices.defineDevice(chips.GoldfishRtc, {
    name: 'goldfish-rtc',
    description: 'Another spelling of goldfish_rtc',
  });
  const shortNames = [
    virtio.VirtioBlkPci,
    virtio.VirtioNetPci,
    virtio.VirtioRngPci,
    virtio.VirtioSerialPci,
  ].map((type) => {
    const { name } = typeInfo(type);
    return devices.defineDevice(type as typeof virtio.VirtioBlkPci, {
      name: name.replace('-pci', ''),
      description: `Another name for ${name}`,
    });
  });
  return yieldNewNames([
    Container,
    ...exported.filter(isType),
    IsaPc,
    Virt,
    RiscvBoard,
    BootRom,
    Tohost,
    Hyphenated,
    ...shortNames,
  ]);
}

/**
 * Every board, device, backend and interface of the project, ready for `machine.types.register(...builtinTypes)`.
 * All but those of the first release give way to a type of yours with the same name.
 */
export const builtinTypes: readonly Type[] = /* @__PURE__ */ collect();
