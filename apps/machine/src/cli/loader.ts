import { cpusOf, defineDevice, t, type Device, type ResetKind } from '@qom/devices';
import { is, QomError } from '@qom/kernel';
import { Hart } from '@qom/riscv';
import { RISCV_64 } from '../boards/riscv/plan.js';
import { ImageLoader } from '../loaders/image-loader.js';
import { readImage } from '../loaders/read-image.js';
import { imageFile } from './software.js';

/** A CPU that can be told where to start. */
type Startable = Device & { pc: bigint | number };

/** QEMU's generic loader, which works on any board. */
export class GenericLoader extends defineDevice(ImageLoader, {
  name: 'loader',
  description: 'Loads a file, stores a value or sets where a CPU starts, at each reset',
  userCreatable: true,
  properties: {
    file: {
      type: t.optional(t.string),
      description: 'An ELF, Intel HEX, S-record, uImage or raw file to load',
    },
    forceRaw: { type: t.bool, default: false, description: 'Takes the file as raw, whatever it holds' },
    address: {
      name: 'addr',
      type: t.optional(t.size),
      description: 'Where a raw file or the value goes; with neither, where the CPU starts',
    },
    cpuNum: {
      type: t.optional(t.uint32),
      description: "The CPU that starts at the file's entry point, or at addr",
    },
    data: { type: t.optional(t.uint64), description: 'A value to store' },
    dataLen: { type: t.optional(t.uint8.range(1, 8)), description: 'How many bytes the value has' },
    dataBe: { type: t.bool, default: false, description: 'Stores the value big-endian' },
  },
  state: { entry: { type: t.optional(t.size), survives: 'any', description: 'Where the CPU starts' } },
}) {
  /** Acts once every device is reset, so that none undoes it. */
  override resetExit(kind: ResetKind): void {
    super.resetExit(kind);
    if (kind === 'snapshot-load') return;
    const { entry, address, data = 0n, dataLen } = this;
    const cpu = this.#cpu;
    if (cpu && entry !== undefined) cpu.pc = typeof cpu.pc === 'bigint' ? BigInt(entry) : entry;
    if (!dataLen) return;
    const bytes = Uint8Array.from({ length: dataLen }, (_, i) => Number((data >> BigInt(8 * i)) & 0xffn));
    this.machine.memory.writeBytes(address!, this.dataBe ? bytes.reverse() : bytes);
  }

  protected override onRealize(): void {
    const fault = this.#fault();
    if (fault) throw new QomError('bad-value', `${this}: ${fault}.`);
    if (this.data !== undefined) return;
    const { machine, file, address, forceRaw: raw } = this;
    const cpu = this.#cpu;
    // A file that no CPU starts in is data, which the guest may want as it is.
    const options = { address, raw, unpack: !!cpu, architecture: is(cpu, Hart) ? RISCV_64 : undefined };
    const program =
      file === undefined ? undefined : readImage(machine, imageFile(machine, 'the image', file), options);
    if (program) this.keep(program);
    if (cpu) this.entry = program?.entry ?? address;
  }

  get #cpu(): Startable | undefined {
    const cpu = this.cpuNum === undefined ? undefined : cpusOf(this.machine)[this.cpuNum];
    return cpu && 'pc' in cpu ? (cpu as unknown as Startable) : undefined;
  }

  /** What is wrong with its properties, if anything. */
  #fault(): string | undefined {
    const { machine, file, address, cpuNum, data, dataLen } = this;
    const count = cpusOf(machine).length;
    if (cpuNum !== undefined && cpuNum >= count)
      return `There is no CPU ${cpuNum}, since the machine has ${count}`;
    if (data !== undefined || dataLen || this.dataBe) {
      if (file !== undefined || this.forceRaw) return "It takes 'data' or a 'file', but not both";
      if (data === undefined || !dataLen || address === undefined)
        return "Storing a value needs 'addr', 'data' and 'data-len'";
      return machine.memory.rangeAt(address) ? undefined : `There is nothing at 0x${address.toString(16)}`;
    }
    if (cpuNum !== undefined && !this.#cpu) return `CPU ${cpuNum} has no 'pc' to set`;
    if (file !== undefined || (address !== undefined && cpuNum !== undefined)) return undefined;
    return "It needs a 'file', or 'addr' with either 'data' or 'cpu-num'";
  }
}
