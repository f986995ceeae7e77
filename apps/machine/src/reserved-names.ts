import { giveWay, Registry, typeInfo, type Type } from '@qom/kernel';

/** The type names that no user can take. This list never grows, since users hold all other names. */
const RESERVED = `
  ISA System bus chardev chardev-file chardev-host chardev-null chardev-ringbuf chardev-socket chardev-stdio
  container cpu device goldfish-rtc goldfish_rtc i8042 in-device-tree isa-debug-exit isa-debugcon isa-device
  isa-i8259 isa-pcspk isa-pit isa-serial isabus-bridge isapc-machine keyboard machine mc146818rtc
  memory-backend memory-backend-ram none-machine object port92 ps2-device ps2-kbd ps2-mouse resettable
  riscv-time-source riscv-tohost riscv.aclint.mtimer riscv.aclint.swi riscv.clint riscv.sifive.plic
  riscv.sifive.test rv64-riscv-cpu serial serial-mm sys-bus-device virt-boot-rom virt-machine`;

/** Returns built-in types, once they, their bases and their interfaces give up every name that is not reserved. */
export function yieldNewNames<T extends readonly Type[]>(types: T): T {
  const reserved = RESERVED.split(/\s+/);
  for (const type of new Registry(types).list()) if (!reserved.includes(typeInfo(type).name)) giveWay(type);
  return types;
}
