import { MAX_RAM_SIZE, RamRegion } from '@qom/ioport';
import { QomObject } from '@qom/kernel';
import { defineObject, t } from '@qom/properties';

/** Memory that a board takes as its RAM, through its `memory-backend` link. */
export class MemoryBackend extends defineObject(QomObject, {
  name: 'memory-backend',
  description: 'Memory that a board can take as its RAM',
  abstract: true,
  userCreatable: true,
  properties: { size: { type: t.size.range(1, MAX_RAM_SIZE), description: 'Its length in bytes' } },
}) {
  /** The memory. The host commits a page only when it is touched. */
  readonly ram: RamRegion = new RamRegion({ name: 'ram', size: this.size, owner: this });

  /** Always true: its size is fixed when it is created. */
  get realized(): boolean {
    return true;
  }
}

/** RAM in the host's own memory. */
export class RamBackend extends defineObject(MemoryBackend, {
  name: 'memory-backend-ram',
  description: "RAM in the host's own memory",
}) {}
