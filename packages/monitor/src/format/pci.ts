import type { PciBuses, PciFunction } from '../commands/pci.js';
import { joinLines } from '../strings.js';

const digits = (value: number | bigint, least: number): string =>
  BigInt.asUintN(64, BigInt(value)).toString(16).padStart(least, '0');

/** A BAR that is not decoded is at all ones, and its end wraps around, as in QEMU. */
function formatBar({
  bar,
  type,
  address,
  size,
  prefetch,
  mem_type_64,
}: PciFunction['regions'][number]): string {
  const memory = `${mem_type_64 ? 64 : 32} bit ${prefetch ? 'prefetchable ' : ''}memory`;
  const [kind, least] = type === 'io' ? ['I/O', 4] : [memory, 8];
  return `BAR${bar}: ${kind} at 0x${digits(address, least)} [0x${digits(address + BigInt(size) - 1n, least)}].`;
}

function formatFunction(each: PciFunction): string[] {
  const { id, class_info: info, irq_pin: pin } = each;
  const details = [
    `PCI subsystem ${digits(id['subsystem-vendor'], 4)}:${digits(id.subsystem, 4)}`,
    ...(pin ? [`IRQ ${each.irq}, pin ${' ABCD'[pin]}`] : []),
    ...each.regions.map(formatBar),
    `id "${each.qdev_id}"`,
  ];
  const name = info.desc ?? `Class ${String(info.class).padStart(4, '0')}`;
  return [
    `  Bus ${String(each.bus).padStart(2)}, device ${String(each.slot).padStart(3)}, function ${each.function}:`,
    `    ${name}: PCI device ${digits(id.vendor, 4)}:${digits(id.device, 4)}`,
    ...details.map((line) => `      ${line}`),
  ];
}

/** What `info pci` prints. */
export const formatPci = (buses: PciBuses): string =>
  joinLines(buses.flatMap(({ devices }) => devices.flatMap(formatFunction)));
