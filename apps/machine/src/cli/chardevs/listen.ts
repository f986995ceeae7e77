import { once } from 'node:events';
import { lstatSync, rmSync, statSync } from 'node:fs';
import { connect, type Server } from 'node:net';
import { dirname, resolve } from 'node:path';
import { codeOf } from '../errors.js';
import { onExit } from '../host/exit.js';

/** The bytes that `sockaddr_un` has for a path. Node would cut a longer one short in silence. */
const LONGEST_PATH = process.platform === 'linux' ? 107 : 103;
const OWNER_ONLY = 0o177;

/** A path that Node cannot take for a port number. */
export function socketPath(path: string): string {
  if (Buffer.byteLength(path) > LONGEST_PATH)
    throw new Error(`a socket's path has at most ${LONGEST_PATH} bytes`);
  return Number.isNaN(Number(path)) ? path : `./${path}`;
}

async function isListenedOn(path: string): Promise<boolean> {
  const probe = connect({ path });
  try {
    await once(probe, 'connect');
    return true;
  } catch (error) {
    return codeOf(error) !== 'ECONNREFUSED';
  } finally {
    probe.destroy();
  }
}

async function removeIfStale(path: string): Promise<void> {
  const found = lstatSync(path, { throwIfNoEntry: false });
  if (!found) return;
  if (!found.isSocket()) throw new Error('a file that is not a socket is there');
  if (await isListenedOn(path)) throw new Error('it is in use');
  rmSync(path);
}

/**
 * Listens on a Unix socket that only its owner can reach. It replaces a socket that nothing listens on, and
 * is removed when the server is closed or the process ends.
 */
export async function listenOnPath(server: Server, given: string): Promise<void> {
  const path = socketPath(given);
  // Binding would report a missing folder as a lack of permission.
  statSync(dirname(path));
  await removeIfStale(path);
  const mask = process.umask(OWNER_ONLY);
  try {
    server.listen({ path });
  } finally {
    process.umask(mask);
  }
  await once(server, 'listening');
  const [absolute, { ino }] = [resolve(path), lstatSync(path)];
  const cancel = onExit(() => {
    if (lstatSync(absolute, { throwIfNoEntry: false })?.ino === ino) rmSync(absolute);
  });
  server.once('close', cancel);
}

/** Listens on a TCP port. */
export async function listenOnPort(server: Server, host: string, port: number): Promise<void> {
  await once(server.listen({ host, port }), 'listening');
}
