import { buildDeviceTree, defineDevice, Device, t } from '@qom/devices';
import type { ResetKind } from '@qom/resettable';
import { fitsInRam, placeDeviceTree, RAM_BASE, type BootPlan } from './images.js';

/** Leaves the hart's id in a0, the device tree in a1 and the next stage's description in a2, and jumps. */
const CODE = [
  0x00000297, // auipc t0, 0
  0x02828613, // addi  a2, t0, 40
  0xf1402573, // csrr  a0, mhartid
  0x0202b583, // ld    a1, 32(t0)
  0x0182b283, // ld    t0, 24(t0)
  0x00028067, // jr    t0
];

/** Of OpenSBI's `fw_dynamic_info`. */
const [INFO_MAGIC, INFO_VERSION, SUPERVISOR_MODE, NO_OPTIONS, BOOT_HART] = [0x4942534f, 2, 1, 0, 0];

function romContents(start: number, tree: number, next: number): Uint8Array {
  const data = [start, tree, INFO_MAGIC, INFO_VERSION, next, SUPERVISOR_MODE, NO_OPTIONS, BOOT_HART];
  const view = new DataView(new ArrayBuffer(4 * CODE.length + 8 * data.length));
  CODE.forEach((word, i) => view.setUint32(4 * i, word, true));
  data.forEach((value, i) => view.setBigUint64(4 * CODE.length + 8 * i, BigInt(value), true));
  return new Uint8Array(view.buffer);
}

const SEGMENTS = t.array(t.struct({ address: t.size, size: t.size, data: t.bytes() }));

/**
 * The code that the hart starts in, and the images that each reset puts back in RAM. The images are state,
 * so a snapshot carries them, and a machine that is restored from one can reboot.
 */
export class BootRom extends defineDevice(Device, {
  name: 'virt-boot-rom',
  description: 'Loads the images and the device tree at each reset, and hands over to the firmware',
  userCreatable: false,
  state: {
    segments: { type: SEGMENTS, survives: 'any', description: 'What each reset copies to RAM' },
    start: { type: t.size, reset: RAM_BASE, survives: 'any', description: 'Where the ROM jumps to' },
    next: { type: t.size, survives: 'any', description: 'Where the kernel starts, or 0 if there is none' },
  },
  regions: { rom: { size: 0xf000, memory: 'rom', description: 'The hand-over code and its arguments' } },
}) {
  /** Takes the images for the resets to come, unless they leave no room for the device tree. */
  keep({ segments, start, next }: BootPlan): void {
    placeDeviceTree(buildDeviceTree(this.machine).length, segments, this.machine.ramSize);
    this.segments = SEGMENTS.check(segments);
    this.start = start;
    this.next = next;
  }

  /** Describes the machine as it is now, and points the hand-over at that. */
  writeDeviceTree(): void {
    const { ram } = this.machine;
    const tree = buildDeviceTree(this.machine);
    const address = placeDeviceTree(tree.length, this.segments, ram.size);
    ram.load(tree, address - RAM_BASE);
    this.rom.load(romContents(this.start, address, this.next));
  }

  /** Fills RAM and the ROM, unless a snapshot is about to. */
  override resetHold(kind: ResetKind): void {
    super.resetHold(kind);
    if (kind === 'snapshot-load') return;
    const { ram } = this.machine;
    for (const { address, size, data } of this.segments) {
      const offset = address - RAM_BASE;
      ram.subarray(offset, size).fill(0, data.length).set(data);
      ram.markWritten(offset, size);
    }
    this.writeDeviceTree();
  }

  /** Refuses images that the next reset could not load. */
  protected override checkState(): void {
    const { ramSize } = this.machine;
    if (this.segments.some((each) => each.data.length > each.size || !fitsInRam(each, ramSize)))
      throw new Error('An image does not fit in RAM.');
  }
}
