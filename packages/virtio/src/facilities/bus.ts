import { Bus, ColdPlugBus } from '@qom/devices';
import { defineObject } from '@qom/properties';
import type { Facilities, Link } from './facilities.js';

/** Joins one virtio device to its transport. */
export class VirtioBus extends defineObject(Bus, {
  name: 'virtio-bus',
  description: 'Joins one virtio device to its transport',
  abstract: true,
  interfaces: [ColdPlugBus],
  shared: { hotpluggable: false },
}) {
  /** @internal What the transport sees of the device, if there is one. */
  _facilities: Facilities | undefined = undefined;

  /** @internal What the device sees of the transport. */
  get _link(): Link {
    return this.parent as unknown as Link;
  }
}
