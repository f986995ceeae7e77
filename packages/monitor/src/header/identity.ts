import type { DeviceSchema } from '@qom/devices';
import type { Class } from '@qom/kernel';
import { constant, type Macro, type Paragraph } from './c-text.js';

/** What the key `pci` of a declaration holds. This layer knows a bus only by its JSON. */
interface PciKey {
  readonly vendor?: number;
  readonly device?: number;
  readonly class?: number;
  readonly revision?: number;
  readonly subsystemVendor?: number;
  readonly subsystem?: number;
  readonly msi?: number;
  readonly bars?: readonly { readonly region: string; readonly type?: string; readonly index?: number }[];
  readonly capabilities?: readonly { readonly region?: string; readonly offset?: number }[];
  readonly config?: readonly { readonly region: string; readonly offset: number }[];
}

const PCI_IDS = ['vendor', 'device', 'class', 'revision', 'subsystemVendor', 'subsystem'] as const;

function overrides(type: Class, method: string): boolean {
  let count = 0;
  for (let at = type.prototype; at; at = Object.getPrototypeOf(at))
    count += Number(Object.hasOwn(at, method));
  return count > 1;
}

function pciMacros(pci: PciKey): Macro[] {
  const macros: Macro[] = PCI_IDS.filter((key) => pci[key] !== undefined).map((key) => ({
    name: ['PCI', key],
    value: constant(pci[key]!),
  }));
  if (pci.msi) macros.push({ name: ['PCI', 'MSI_VECTORS'], value: `${pci.msi}` });
  let next = 0;
  for (const { region, type = 'memory', index = next } of pci.bars ?? []) {
    macros.push({ name: [region, 'BAR'], value: `${index}`, comment: type });
    next = index + (type === 'memory64' ? 2 : 1);
  }
  for (const { region, offset } of [...(pci.capabilities ?? []), ...(pci.config ?? [])])
    if (region && offset) macros.push({ name: [region, 'CONFIG_OFFSET'], value: constant(offset) });
  return macros;
}

/** How a driver recognizes a device on its bus, as far as the declaration says. */
export function identityOf(type: Class, { keys = {} }: DeviceSchema): Paragraph[] {
  const { pci, virtioId, features } = keys as { pci?: PciKey; virtioId?: unknown; features?: object };
  if (typeof virtioId === 'number') {
    const bits = Object.entries(features ?? {}).filter(([, bit]) => typeof bit === 'number');
    const macros = bits.map(([name, bit]) => ({ name: ['F', name], value: `${bit}` }));
    const id = { name: ['VIRTIO_ID'], value: `${virtioId}` };
    return [{ comment: 'Its virtio id, and the numbers of its feature bits', macros: [id, ...macros] }];
  }
  if (!pci || !('describePci' in type.prototype)) return [];
  if (overrides(type, 'describePci'))
    return [
      { comment: "Its PCI identity is left out, since its method 'describePci' decides it", macros: [] },
    ];
  return [{ comment: 'Its PCI identity, and the BAR that shows each region', macros: pciMacros(pci) }];
}
