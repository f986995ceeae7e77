import { t } from '@qom/devices';
import { defineObject } from '@qom/properties';
import { RngBackend, VirtioRng } from '@qom/virtio';
import type { Feature } from './feature.js';

/** QEMU's name for the host's random device, which gives what `rng-builtin` does. */
export class RngRandom extends defineObject(RngBackend, {
  name: 'rng-random',
  description: 'The same as rng-builtin',
  properties: {
    filename: {
      type: t.enum(['/dev/urandom', '/dev/random']),
      default: '/dev/urandom',
      description: "Either name for the host's source",
    },
  },
}) {}

/** `-seed` makes the guest's entropy repeat. */
export const seed: Feature = {
  configure({ machine, line }) {
    const option = line.last('seed');
    option?.blaming(() => machine.defaults.set(VirtioRng, { seed: t.uint64.parse(option.text, 'The seed') }));
  },
};
