import { RngBackend, VirtioRng } from '@qom/virtio';
import { mountVirtio } from '@qom/virtio/testing';
import { expect, test } from 'vitest';

test('seeded entropy follows from the seed alone, however it is asked for', () => {
  const draw = (seed: bigint, ...lengths: number[]): number[] => {
    const rig = mountVirtio(VirtioRng, { seed });
    return lengths.flatMap((length) => [...rig.request(0, length)]);
  };
  expect(draw(1n, 3, 13)).toEqual(draw(1n, 16));
  for (const other of [2n, 2n ** 32n + 1n]) expect(draw(other, 16)).not.toEqual(draw(1n, 16));
  expect(new Set(draw(0n, 4096)).size).toBe(256);
});

test("a driver's reset does not replay the seeded bytes", () => {
  const rig = mountVirtio(VirtioRng, { seed: 1n });
  const first = rig.request(0, 16);
  rig.restart();
  expect(rig.request(0, 16)).not.toEqual(first);
});

test("the host's entropy differs from run to run, and a request gets at most 64 KiB", () => {
  const [one, other] = [0, 1].map(() =>
    mountVirtio(VirtioRng, { rng: new RngBackend() }).request(0, 2 ** 20),
  );
  expect(one.length).toBe(65_536);
  expect(Buffer.compare(one, other)).not.toBe(0);
});
