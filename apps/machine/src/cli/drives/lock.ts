import { once } from 'node:events';
import { closeSync, constants, fstatSync, openSync } from 'node:fs';
import { createServer } from 'node:net';
import { QomError } from '@qom/kernel';
import { codeOf, hostError } from '../errors.js';

/** The flag of the BSDs and macOS that takes a lock as a file is opened. */
const O_EXLOCK = 0x20;

/** Node has no file locks, so this holds a name that the system frees when the process ends, however it ends. */
async function holdName(fd: number): Promise<() => void> {
  const { dev, ino } = fstatSync(fd, { bigint: true });
  const prefix = process.platform === 'win32' ? '\\\\.\\pipe\\' : '\0';
  const server = createServer((socket) => socket.destroy()).unref();
  await once(server.listen({ path: `${prefix}qom-machine-image-${dev}-${ino}` }), 'listening');
  return () => void server.close();
}

/** Becomes the one writer of an open image, by whatever path it is reached. Returns the function that ends that. */
export async function lockImage(path: string, fd: number): Promise<() => void> {
  try {
    if (['linux', 'android', 'win32'].includes(process.platform)) return await holdName(fd);
    const lock = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK | O_EXLOCK);
    return () => closeSync(lock);
  } catch (error) {
    if (!['EADDRINUSE', 'EAGAIN'].includes(codeOf(error)!))
      throw hostError(`lock the image '${path}'`, error);
    throw new QomError(
      'image-in-use',
      `The image '${path}' is in use: another machine or drive has locked it for writing. Stop that one, or use a copy.`,
    );
  }
}
