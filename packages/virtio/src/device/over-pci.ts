import { defineDevice, t, TEST_BENCH, type TestBench } from '@qom/devices';
import { isSubtype, QomError, typeInfo, type Class } from '@qom/kernel';
import { PciDevice, type PciDeclaration } from '@qom/pci';
import { listProperties, type OptionsOf } from '@qom/properties';
import { VirtioPci } from '../transports/pci.js';
import { VirtioDevice, virtioId } from './device.js';

const FIRST_DEVICE_ID = 0x1040;
/** The PCI class of a network card, a disk and a console, by virtio id. Anything else is unclassified. */
const CLASSES: Record<number, number | undefined> = { 1: 0x02_0000, 2: 0x01_0000, 3: 0x07_8000 };
const UNCLASSIFIED = 0x00_ff00;

/** Mounts it as any PCI function, and exercises the device inside too. */
function benchOverPci(type: Class<VirtioDevice>): TestBench<VirtioPci & { backend: VirtioDevice }> {
  const [outer, inner] = [PciDevice[TEST_BENCH], (type as typeof VirtioDevice)[TEST_BENCH]];
  return {
    ...outer,
    complete(device) {
      outer.complete?.(device);
      inner.complete?.(device.backend);
    },
    exercise: (device, random) =>
      random(8) ? inner.exercise?.(device.backend, random) : outer.exercise?.(device, random),
  };
}

/** What {@link overPci} gives: a class that takes the options of the device and of a PCI function. */
export type VirtioPciClass<C extends Class<VirtioDevice>> = new (
  options?: OptionsOf<C> & OptionsOf<typeof VirtioPci>,
) => VirtioPci & {
  /** The virtio device inside. */
  readonly backend: InstanceType<C>;
};

/**
 * Makes the PCI form of a virtio device, which has all its properties. By default, the form of `NAME-device`
 * is named `NAME-pci`.
 */
export function overPci<C extends Class<VirtioDevice>>(type: C, name?: string): VirtioPciClass<C> {
  if (typeof type !== 'function' || !isSubtype(type, VirtioDevice))
    throw new QomError('bad-declaration', 'overPci takes a class that extends VirtioDevice.');
  const info = typeInfo(type);
  const inherited = new Set(listProperties(VirtioDevice).map((property) => property.name));
  const aliases = listProperties(type)
    .filter((property) => !inherited.has(property.name) && property.type.kind !== 'child')
    .map(({ name, field, description }) => [field, { name, description, alias: `backend.${field}` }]);
  const id = virtioId.of(type);
  const identity: Partial<PciDeclaration> = {
    device: FIRST_DEVICE_ID + id,
    class: CLASSES[id] ?? UNCLASSIFIED,
  };
  const declared = defineDevice(VirtioPci, {
    name: name ?? `${info.name.replace(/-device$/, '')}-pci`,
    description: `${info.description}, over PCI`,
    pci: identity,
    properties: {
      backend: { name: 'virtio-backend', type: t.child(type), description: 'The virtio device' },
      ...Object.fromEntries(aliases),
    },
  } as never) as unknown as VirtioPciClass<C>;
  return Object.assign(declared, { [TEST_BENCH]: benchOverPci(type) });
}
