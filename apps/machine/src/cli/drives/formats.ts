import { QomError } from '@qom/kernel';

/** How much of a file's start {@link containerOf} needs. */
export const HEAD_LENGTH = 128;

/** How each container begins, by the name that qemu-img or its own tool has for it. */
const SIGNATURES: readonly (readonly [format: string, text: string, offset?: number])[] = [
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
const COMPRESSORS = ['gzip', 'xz', 'zstd', 'bzip2'];

/** The container that a file is, going by its first bytes, unless it is a raw image. */
export function containerOf(head: Buffer): string | undefined {
  const text = head.toString('latin1');
  return SIGNATURES.find(([, signature, offset]) => text.startsWith(signature, offset))?.[0];
}

/** Whether `format=` names a container. */
export const isContainer = (format: string): boolean =>
  format === 'dmg' || SIGNATURES.some(([name]) => name === format);

/** A path as one word of a shell's command, which no program takes for an option or a protocol. */
function quoted(path: string): string {
  const word = /^-|^[^/]*:/.test(path) ? `./${path}` : path;
  return /^[\w./+-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;
}

/** The error for an image in a container, with the command that converts it. */
export function unsupportedFormat(format: string, path: string): QomError {
  const [from, to] = [path, `${path}.raw`].map(quoted);
  let command = `qemu-img convert -f ${format} -O raw ${from} ${to}`;
  if (COMPRESSORS.includes(format)) command = `${format} -dc ${from} > ${to}`;
  if (format === 'Android sparse') command = `simg2img ${from} ${to}`;
  return new QomError(
    'unsupported-format',
    `The format '${format}' is not supported: only raw images are. To give the guest the file's very bytes, say ` +
      `format=raw. To convert it, run: ${command}`,
  );
}
