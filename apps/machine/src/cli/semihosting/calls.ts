// The operations of Arm's semihosting specification, version 2, which RISC-V's adopts.
import { MS, peekMemory, pokeMemory, SECOND } from '@qom/devices';
import { LIMITS } from '@qom/monitor';
import type { Hart } from '@qom/riscv';
import { codeOf } from '../errors.js';
import type { Console } from './console.js';
import { constantFile, failure, type Folder, MODES, type OpenFile } from './files.js';

/** As newlib and picolibc number them. Any other error of the host's is `EIO`. */
const ERRNO: Readonly<Record<string, number>> = {
  ...{ EPERM: 1, ENOENT: 2, EIO: 5, E2BIG: 7, EBADF: 9, EACCES: 13, ELOOP: 13, EFAULT: 14, EEXIST: 17 },
  ...{ ENOTDIR: 20, EISDIR: 21, EINVAL: 22, EMFILE: 24, ENOTTY: 25, ENOSPC: 28, ESPIPE: 29, EROFS: 30 },
};
const WORD = 8;
const APPLICATION_EXIT = 0x20026n;
/** The magic number, and then the bits for an exit with a status and for standard error. */
const FEATURES = Buffer.from('SHFB\x03');
const LONGEST_NAME = 4096;
const MOST_HANDLES = 64;

/** A call's result, or `undefined` if the guest must wait and call again. */
type Result = bigint | number | undefined;

/** One call: the guest's memory, and the block of words that the parameter points to. */
class Call {
  constructor(
    readonly hart: Hart,
    readonly parameter: bigint,
  ) {}

  read(address: bigint, length: bigint | number): Buffer {
    if (length > LIMITS.transfer) throw failure('EINVAL');
    const bytes = peekMemory(this.hart, address, Number(length));
    if (bytes.length < length) throw failure('EFAULT');
    return Buffer.from(bytes.buffer, 0, bytes.length);
  }

  write(address: bigint, bytes: Uint8Array): 0 {
    if (!pokeMemory(this.hart, address, bytes)) throw failure('EFAULT');
    return 0;
  }

  writeWords(address: bigint, ...words: number[]): 0 {
    return this.write(address, new Uint8Array(BigUint64Array.from(words, BigInt).buffer));
  }

  word(index: number): bigint {
    return this.read(this.parameter + BigInt(WORD * index), WORD).readBigUInt64LE();
  }

  /** The name whose address and length are in these words. */
  name(address: number, length: number): string {
    if (this.word(length) > LONGEST_NAME) throw failure('EINVAL');
    return this.read(this.word(address), this.word(length)).toString().split('\0')[0];
  }

  /** The bytes at the parameter, up to a zero. */
  text(): Uint8Array {
    for (let length = 256; length <= LIMITS.transfer; length *= 4) {
      const bytes = peekMemory(this.hart, this.parameter, length);
      if (bytes.includes(0)) return bytes.subarray(0, bytes.indexOf(0));
      if (bytes.length < length) break;
    }
    throw failure('EFAULT');
  }

  /** Puts text in the buffer whose address is in the first word, and whose size is in this one. */
  give(text: string, size: number): number {
    const bytes = Buffer.from(`${text}\0`);
    if (bytes.length > this.word(size)) throw failure('E2BIG');
    this.write(this.word(0), bytes);
    return bytes.length - 1;
  }
}

/** The host's side of semihosting, for all the harts of one machine. */
export class Semihost {
  /** By handle. The console's three never change, so that they outlast a snapshot. */
  readonly #files = new Map<bigint, OpenFile>();
  #errno = 0;

  readonly #operations: Readonly<Record<number, (call: Call) => Result>> = {
    0x01: (call) => this.#open(call),
    0x02: (call) => this.#close(call.word(0)),
    0x03: (call) => this.#print(call.read(call.parameter, 1)),
    0x04: (call) => this.#print(call.text()),
    0x05: (call) => this.#write(call),
    0x06: (call) => this.#read(call),
    0x07: () => this.#readCharacter(),
    0x08: (call) => Number(BigInt.asIntN(64, call.word(0)) < 0n),
    0x09: (call) => Number(this.#file(call.word(0)).position === undefined),
    0x0a: (call) => this.#seek(call),
    0x0c: (call) => this.#file(call.word(0)).length?.() ?? 0,
    0x0d: (call) => (call.give(`qom-${call.word(1) & 0xffn}.tmp`, 2), 0),
    0x0e: (call) => (this.#folder(call).remove(call.name(0, 1)), 0),
    0x0f: (call) => (this.#folder(call).rename(call.name(0, 1), call.name(2, 3)), 0),
    0x10: ({ hart }) => Math.floor(hart.clock.now / (10 * MS)),
    0x11: ({ hart: { clock } }) => Math.floor((clock.epoch + clock.now / MS) / 1000),
    0x12: (call) => this.#refuse(call, 'run a command of the host'),
    0x13: () => this.#errno,
    0x15: (call) => call.writeWords(call.parameter + BigInt(WORD), call.give(this.commandLine, 1)),
    // Zeros tell a C library to use the heap and the stack of its linker script.
    0x16: (call) => call.writeWords(call.word(0), 0, 0, 0, 0),
    0x18: exit,
    0x20: exit,
    0x30: (call) => call.writeWords(call.parameter, call.hart.clock.now),
    0x31: () => SECOND,
  };

  constructor(
    private readonly console: Console,
    private readonly folder: Folder | undefined,
    private readonly commandLine: string,
  ) {
    this.#files.set(1n, { read: (most) => console.read(most) });
    this.#files.set(2n, { write: (bytes) => console.write(bytes, 'output') });
    this.#files.set(3n, { write: (bytes) => console.write(bytes, 'error') });
  }

  /** Carries out a call, and gives its result, or `undefined` if the guest must wait and call again. */
  call(hart: Hart, operation: bigint, parameter: bigint): bigint | undefined {
    const call = new Call(hart, parameter);
    const run = this.#operations[Number(BigInt.asUintN(32, operation))];
    try {
      const result = run
        ? run(call)
        : this.#refuse(call, `make the unknown call 0x${operation.toString(16)}`);
      return result === undefined ? undefined : BigInt(result);
    } catch (error) {
      this.#fail(call, error);
      return -1n;
    }
  }

  /** Closes what the guest has opened. */
  closeAll(): void {
    for (const handle of this.#files.keys()) this.#close(handle);
    this.#errno = 0;
  }

  #refuse({ hart }: Call, what: string): never {
    hart.guestError(`Semihosting may not ${what}`);
    throw failure('EACCES');
  }

  #folder(call: Call): Folder {
    return this.folder ?? this.#refuse(call, "use the host's files without -semihosting-config files=FOLDER");
  }

  #file(handle: bigint): OpenFile {
    const file = this.#files.get(handle);
    if (!file) throw failure('EBADF');
    return file;
  }

  #open(call: Call): bigint {
    const [name, mode] = [call.name(0, 2), Number(call.word(1))];
    if (mode >= MODES) throw failure('EINVAL');
    // Reading, writing and appending stand for the three streams.
    if (name === ':tt') return BigInt(1 + (mode >> 2));
    if (this.#files.size >= MOST_HANDLES) throw failure('EMFILE');
    const isFeatures = name === ':semihosting-features';
    if (isFeatures && mode > 1) throw failure('EACCES');
    let handle = 1n;
    while (this.#files.has(handle)) handle++;
    this.#files.set(handle, isFeatures ? constantFile(FEATURES) : this.#folder(call).open(name, mode));
    return handle;
  }

  #close(handle: bigint): 0 {
    const file = this.#file(handle);
    if (file.position !== undefined) this.#files.delete(handle);
    file.close?.();
    return 0;
  }

  /** As in QEMU, what is printed without a handle goes to standard error. */
  #print(bytes: Uint8Array): Result {
    return this.console.write(bytes, 'error') ? 0 : undefined;
  }

  #readCharacter(): Result {
    const bytes = this.console.read(1);
    return bytes && (bytes[0] ?? -1);
  }

  /** A read or a write answers with how many bytes it has not moved, even if it fails. */
  #transfer(
    call: Call,
    move: (file: OpenFile, address: bigint, length: number) => number | undefined,
  ): Result {
    const [handle, address, length] = [0, 1, 2].map((index) => call.word(index));
    try {
      const moved = move(this.#file(handle), address, Math.min(Number(length), LIMITS.transfer));
      return moved === undefined ? undefined : length - BigInt(moved);
    } catch (error) {
      this.#fail(call, error);
      return length;
    }
  }

  #write(call: Call): Result {
    return this.#transfer(call, (file, address, length) => {
      if (!file.write) throw failure('EBADF');
      return file.write(call.read(address, length)) ? length : undefined;
    });
  }

  #read(call: Call): Result {
    return this.#transfer(call, (file, address, length) => {
      if (!file.read) throw failure('EBADF');
      // No input is taken unless there is somewhere to put it.
      call.read(address, length);
      const bytes = length > 0 ? file.read(length) : new Uint8Array(0);
      if (bytes) call.write(address, bytes);
      return bytes?.length;
    });
  }

  #seek(call: Call): 0 {
    const [file, position] = [this.#file(call.word(0)), Number(call.word(1))];
    if (file.position === undefined) throw failure('ESPIPE');
    if (!Number.isSafeInteger(position)) throw failure('EINVAL');
    file.position = position;
    return 0;
  }

  /** Sets the guest's `errno`. */
  #fail({ hart }: Call, error: unknown): void {
    const code = codeOf(error);
    if (!code?.startsWith('E')) throw error;
    this.#errno = ERRNO[code] ?? ERRNO.EIO;
    if (code === 'EFAULT') hart.guestError('A semihosting call points outside memory');
  }
}

function exit(call: Call): 0 {
  call.hart.machine.requestShutdown(call.word(0) === APPLICATION_EXIT ? Number(call.word(1) & 0xffn) : 1);
  return 0;
}
