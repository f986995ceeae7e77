import { formatSize, messageOf } from '../common/format.js';
import { LIMITS } from '../common/limits.js';

/** Reads a file that the user has chosen. One that is too big is refused unread. */
export async function readFile(file: File): Promise<Uint8Array> {
  const limit = LIMITS.fileSize;
  if (file.size > limit)
    throw new Error(`'${file.name}' has ${formatSize(file.size)}, and the limit is ${formatSize(limit)}.`);
  try {
    return new Uint8Array(await file.arrayBuffer());
  } catch (cause) {
    throw new Error(`Cannot read '${file.name}'. If it has changed, choose it again. ${messageOf(cause)}`, {
      cause,
    });
  }
}
