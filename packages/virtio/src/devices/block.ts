import {
  defineDevice,
  Drive,
  holdTime,
  MemoryDrive,
  MS,
  t,
  TEST_BENCH,
  type ResetKind,
  type TestBench,
} from '@qom/devices';
import { QomError } from '@qom/kernel';
import { setProperties, type Infer } from '@qom/properties';
import { VirtioDevice, type VirtqueueShape } from '../device/device.js';
import type { VirtioRequest } from '../queue/request.js';
import { overPci } from '../device/over-pci.js';
import { HEADER_SIZE, job, MAX_RANGE_SECTORS, planJob, Reply, SECTOR_SIZE } from './block-request.js';

/** How many bytes go to or from the drive at a time. */
const STEP = 2 ** 20;
/** How many bytes are moved before the guest runs again, and what a request and a flush count as at least. */
const BUDGET = 32 * 2 ** 20;
const COST = { request: 2 ** 14, flush: 2 ** 19 };
const PAUSE = MS;
const ID_LENGTH = 20;
const GEOMETRY = { heads: 16, sectors: 63, minCylinders: 2, maxCylinders: 16_383 };

type Job = Infer<typeof job>;
/** Work that yields each answer of the drive. It goes on at once, or when that promise has settled. */
type Work = Generator<void | Promise<void>, void>;

const fixed = <const Size extends 1 | 2 | 4 | 8>(offset: number, size: Size) =>
  ({ region: 'config', offset, size, access: 'read-only' }) as const;

/** A disk (virtio 1.2, section 5.2). It serves requests one at a time, in order. */
export class VirtioBlk extends defineDevice(VirtioDevice, {
  name: 'virtio-blk-device',
  description: 'A virtio disk',
  virtioId: 2,
  features: {
    segMax: 2,
    geometry: 4,
    readOnly: 5,
    blockSize: 6,
    flush: 9,
    topology: 10,
    configWriteback: 11,
    discard: 13,
    writeZeroes: 14,
  },
  virtqueues: { requests: { size: 256 } },
  properties: {
    drive: { type: t.link(Drive), description: 'What holds its contents' },
    serial: {
      type: t.string,
      default: '',
      description: 'Its serial number, of which a driver sees 20 bytes',
    },
    queueSize: { type: t.uint16.range(4, 1024), default: 256, description: 'The entries in its queue' },
    logicalBlockSize: {
      name: 'logical_block_size',
      type: t.size.range(SECTOR_SIZE, 32_768),
      default: SECTOR_SIZE,
      description: 'The unit of every request, in bytes: a power of two',
    },
    latency: {
      type: t.uint32,
      default: 0,
      description: 'Nanoseconds of virtual time that each request takes',
    },
  },
  registers: {
    capacity: { ...fixed(0x00, 8), description: 'Its length in sectors of 512' },
    sizeMax: { ...fixed(0x08, 4), description: 'Not offered' },
    segMax: { ...fixed(0x0c, 4), description: 'The most data buffers in a request' },
    cylinders: { ...fixed(0x10, 2), description: 'Its pretended cylinders' },
    heads: { ...fixed(0x12, 1), reset: GEOMETRY.heads, description: 'Its pretended heads' },
    sectors: { ...fixed(0x13, 1), reset: GEOMETRY.sectors, description: 'Its pretended sectors in a track' },
    blockSize: { ...fixed(0x14, 4), description: 'The unit of every request' },
    topology: { ...fixed(0x18, 8), description: 'Prefers no size or alignment' },
    writeback: {
      region: 'config',
      offset: 0x20,
      size: 2,
      reset: 1,
      fields: { enabled: 0 },
      description: 'Whether writes may wait for a flush',
    },
    queueCount: { ...fixed(0x22, 2), reset: 1, description: 'How many queues it has' },
    maxDiscardSectors: { ...fixed(0x24, 4), reset: MAX_RANGE_SECTORS, description: 'The longest discard' },
    maxDiscardRanges: { ...fixed(0x28, 4), reset: 1, description: 'The most ranges in a discard' },
    discardAlignment: { ...fixed(0x2c, 4), description: 'The unit of a discard' },
    maxZeroesSectors: {
      ...fixed(0x30, 4),
      reset: MAX_RANGE_SECTORS,
      description: 'The longest write of zeroes',
    },
    maxZeroesRanges: { ...fixed(0x34, 4), reset: 1, description: 'The most ranges in a write of zeroes' },
    zeroesMayUnmap: { ...fixed(0x38, 1), description: 'Zeroes free no room' },
  },
  state: {
    job: { type: t.optional(job), description: 'What the request in hand asks, and how far it has got' },
  },
  timers: { resume: 'Goes on after the latency, or after a pause in a long transfer' },
  regions: { config: { size: 0x39, description: 'Its configuration' } },
}) {
  /** A test that gives it no drive gets an empty one of 1 MiB. */
  static override readonly [TEST_BENCH]: TestBench<VirtioBlk> = {
    ...VirtioDevice[TEST_BENCH],
    complete: (disk) => setProperties(disk, { drive: disk.drive ?? new MemoryDrive({ size: 2 ** 20 }) }),
  };
  #buffer = new Uint8Array(0);
  #budget = 0;
  /** Whether work is under way, which may be waiting for the drive. */
  #busy = false;

  /** Serves the requests. */
  onRequests(): void {
    if (this.#busy || this.resume.pending) return;
    this.#busy = true;
    const work = this.#serve();
    this.#carryOn(work, () => work.next());
  }

  /** Goes on serving them. */
  onResume(): void {
    this.onRequests();
  }

  /** Describes the drive in the configuration. */
  override resetEnter(kind: ResetKind): void {
    super.resetEnter(kind);
    const sectors = this.drive!.capacity / SECTOR_SIZE;
    const cylinders = Math.floor(sectors / (GEOMETRY.heads * GEOMETRY.sectors));
    this.capacity.value = BigInt(sectors);
    this.segMax.value = this.queueSize - 2;
    this.cylinders.value = Math.max(GEOMETRY.minCylinders, Math.min(cylinders, GEOMETRY.maxCylinders));
    this.blockSize.value = this.logicalBlockSize;
    this.discardAlignment.value = this.logicalBlockSize / SECTOR_SIZE;
  }

  /** It is read-only if its drive is. */
  protected override offers(feature: string): boolean {
    return feature !== 'readOnly' || this.drive?.readonly === true;
  }

  /** Its queue has `queueSize` entries. */
  protected override shapeOf(): VirtqueueShape {
    return { size: this.queueSize };
  }

  /** Connects to the drive. */
  protected override onRealize(): void {
    if (!this.drive) throw new QomError('missing-property', `${this}: Property 'drive' is required.`);
    if (this.logicalBlockSize & (this.logicalBlockSize - 1))
      throw new QomError('bad-value', `${this}: Property 'logical_block_size' must be a power of two.`);
    this.untilUnrealize(this.drive.connect(this));
  }

  /** Refuses a request in hand that is not inside the disk. */
  protected override checkState(): void {
    super.checkState();
    const { offset = 0, length = 0, done = 0 } = this.job ?? {};
    if (
      [offset, length, done].some((n) => n % SECTOR_SIZE) ||
      done > length ||
      offset + length > this.drive!.capacity
    )
      throw new Error('Its request in hand is not inside the disk.');
  }

  /** Asks the drive again for what it had not answered at the save. */
  protected override afterLoad(): void {
    if (!this.resume.pending && this.virtqueue('requests').pending.length > 0) this.resume.startIn(0);
  }

  /** Runs work to its end, and holds virtual time whenever the drive makes it wait. */
  #carryOn(work: Work, first: () => IteratorResult<void | Promise<void>>): void {
    let waiting: void | Promise<void> = undefined;
    try {
      for (let step = first(); !step.done && !(waiting = step.value);) step = work.next();
    } finally {
      this.#busy = waiting !== undefined;
    }
    if (!waiting) return;
    const settled = waiting.then(
      () => this.#carryOn(work, () => work.next()),
      (error: unknown) => this.#carryOn(work, () => work.throw(error)),
    );
    holdTime(this.machine, settled);
  }

  *#serve(): Work {
    // While the drive is awaited, the device may be reset, loaded or unplugged.
    for (this.#budget = BUDGET; this.realized && !this.resume.pending;) {
      if (this.#budget <= 0) return this.resume.startIn(PAUSE);
      const queue = this.virtqueue('requests');
      const [inHand] = queue.pending;
      if (inHand && this.job) yield* this.#advance(inHand, this.job);
      else if (!this.#accept(inHand ?? queue.take())) return;
    }
  }

  #accept(request: VirtioRequest | undefined): boolean {
    if (!request) return false;
    if (request.readable < HEADER_SIZE || request.writable < 1) {
      this.needsReset('A request lacks its header, or room for its status');
      return false;
    }
    this.job = planJob(request, this.drive!, this.logicalBlockSize, (why) => this.guestError(why));
    this.#budget -= COST.request;
    if (this.latency > 0 && request.live) this.resume.startIn(this.latency);
    return true;
  }

  /** Takes the next step of a request, and finishes it if that was the last. */
  *#advance(request: VirtioRequest, job: Job): Work {
    try {
      if (job.done < job.length) yield* this.#transfer(request, job);
      if (job.done < job.length || !request.live) return;
      if (this.#needsFlush(job)) {
        this.#budget -= COST.flush;
        yield this.drive!.flush();
      }
    } catch {
      // The drive has told its own listeners why.
      job.reply = Reply.ioError;
    }
    if (!request.live) return;
    if (job.operation === 'identify') {
      const id = new TextEncoder().encode(`${this.serial}\0`);
      request.write(id.subarray(0, Math.min(ID_LENGTH, request.writable - 1)), 0);
    }
    this.job = undefined;
    request.write(Uint8Array.of(job.reply), request.writable - 1);
    request.finish();
  }

  *#transfer(request: VirtioRequest, job: Job): Work {
    const length = Math.min(STEP, job.length - job.done);
    if (this.#buffer.length < length) this.#buffer = new Uint8Array(STEP);
    const bytes = this.#buffer.subarray(0, length);
    this.#budget -= length;
    if (job.operation === 'read') {
      yield this.drive!.read(job.offset + job.done, bytes);
      request.write(bytes, job.done);
    } else {
      if (job.operation === 'zero') bytes.fill(0);
      else if (request.readInto(bytes, HEADER_SIZE + job.done) < length)
        throw new Error('The data is missing.');
      yield this.drive!.write(job.offset + job.done, bytes);
    }
    job.done += length;
  }

  /** A driver that knows of no cache, or has turned it off, takes a finished write to be safe. */
  #needsFlush({ operation }: Job): boolean {
    const hasCache = this.accepted('flush') && this.writeback.enabled;
    return operation === 'flush' || (!hasCache && (operation === 'write' || operation === 'zero'));
  }
}

/** {@link VirtioBlk} over PCI. */
export class VirtioBlkPci extends overPci(VirtioBlk) {}
