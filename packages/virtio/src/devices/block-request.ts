import { t, type Drive } from '@qom/devices';
import type { Infer } from '@qom/properties';
import type { VirtioRequest } from '../queue/request.js';

export const SECTOR_SIZE = 512;
export const HEADER_SIZE = 16;
/** The length of the range that follows the header of a discard, or of a write of zeroes. */
const RANGE_SIZE = 16;
export const MAX_RANGE_SECTORS = 0x3f_ffff;

const Type = { read: 0, write: 1, flush: 4, identify: 8, discard: 11, writeZeroes: 13 };
/** A legacy driver may add this to a type. Requests are served in order anyway. */
const BARRIER = 0x8000_0000;
const UNMAP = 1;
export const Reply = { ok: 0, ioError: 1, unsupported: 2 } as const;

/** A disk request that has been checked. Its `offset`, `length` and `done` are in bytes. */
export const job = /* @__PURE__ */ t.struct({
  operation: t.enum(['none', 'read', 'write', 'zero', 'flush', 'identify']),
  offset: t.size,
  length: t.size,
  done: t.size,
  reply: t.uint8,
});

type Job = Infer<typeof job>;

const jobOf = (operation: Job['operation'], reply: number = Reply.ok, offset = 0, length = 0): Job => ({
  operation,
  offset,
  length,
  done: 0,
  reply,
});

/** Reads what a request asks (virtio 1.2, section 5.2.6). One that is wrong is logged, and only gets a reply. */
export function planJob(
  request: VirtioRequest,
  drive: Drive,
  blockSize: number,
  log: (why: string) => void,
): Job {
  const bytes = new Uint8Array(HEADER_SIZE + RANGE_SIZE);
  const view = new DataView(bytes.buffer);
  const refuse = (why: string, reply: number = Reply.ioError): Job => {
    log(why);
    return jobOf('none', reply);
  };
  const transfer = (operation: Job['operation'], sectorAt: number, length: number): Job => {
    const sector = view.getBigUint64(sectorAt, true);
    const offset = Number(sector) * SECTOR_SIZE;
    const what = `A request for ${length} bytes at sector ${sector}`;
    if (operation !== 'read' && drive.readonly) return refuse(`${what} would change a read-only disk`);
    if (offset + length > drive.capacity) return refuse(`${what} goes past the end of the disk`);
    if (offset % blockSize || length % blockSize)
      return refuse(`${what} is not in whole blocks of ${blockSize}`);
    // A discard is advice, and a disk may keep the data.
    return operation === 'none' ? jobOf('none') : jobOf(operation, Reply.ok, offset, length);
  };

  if (request.readInto(bytes) === 0) return jobOf('none');
  const type = view.getUint32(0, true) & ~BARRIER;
  if (type === Type.read) return transfer('read', 8, request.writable - 1);
  if (type === Type.write) return transfer('write', 8, request.readable - HEADER_SIZE);
  if (type === Type.flush) return jobOf('flush');
  if (type === Type.identify) return jobOf('identify');
  if (type !== Type.discard && type !== Type.writeZeroes)
    return refuse(`A request has the unknown type ${type}`, Reply.unsupported);

  const [sectors, flags] = [8, 12].map((at) => view.getUint32(HEADER_SIZE + at, true));
  if (request.readable !== HEADER_SIZE + RANGE_SIZE || flags & ~(type === Type.writeZeroes ? UNMAP : 0))
    return refuse(
      'A discard or a write of zeroes has other than one range, or a wrong flag',
      Reply.unsupported,
    );
  if (sectors > MAX_RANGE_SECTORS) return refuse(`A range has ${sectors} sectors, which is too many`);
  return transfer(type === Type.discard ? 'none' : 'zero', HEADER_SIZE, sectors * SECTOR_SIZE);
}
