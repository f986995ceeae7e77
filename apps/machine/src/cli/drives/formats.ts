import { QomError } from '@qom/kernel';
import { SIGNATURES } from '../../loaders/disk-format.js';

const COMPRESSORS = ['gzip', 'xz', 'zstd', 'bzip2'];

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
