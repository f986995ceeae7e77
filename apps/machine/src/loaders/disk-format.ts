/** How much of a file's start {@link diskFormatOf} needs. */
export const HEAD_LENGTH = 128;

/** How each container begins, by the name that qemu-img or its own tool has for it. */
export const SIGNATURES: readonly (readonly [format: string, text: string, offset?: number])[] = [
  ['qcow', 'QFI\xfb\0\0\0\x01'],
  ['qcow2', 'QFI\xfb'],
  ['qed', 'QED\0'],
  ['vmdk', 'KDMV'],
  ['vmdk', 'COWD'],
  ['vmdk', '# Disk DescriptorFile'],
  ['vdi', '\x7f\x10\xda\xbe', 0x40],
  ['vhdx', 'vhdxfile'],
  ['vpc', 'conectix'],
  ['luks', 'LUKS\xba\xbe'],
  ['parallels', 'WithoutFreeSpace'],
  ['parallels', 'WithouFreSpacExt'],
  ['bochs', 'Bochs Virtual HD Image'],
  ['cloop', '#!/bin/sh\n#V2.0 Format'],
  ['Android sparse', '\x3a\xff\x26\xed'],
  ['gzip', '\x1f\x8b\x08'],
  ['xz', '\xfd7zXZ\0'],
  ['zstd', '\x28\xb5\x2f\xfd'],
  ['bzip2', '1AY&SY', 4],
];

/** The format that a disk image is in, such as `qcow2`, going by its first 128 bytes. A raw image has none. */
export function diskFormatOf(image: Uint8Array): string | undefined {
  const text = String.fromCharCode(...image.subarray(0, HEAD_LENGTH));
  return SIGNATURES.find(([, signature, offset]) => text.startsWith(signature, offset))?.[0];
}
