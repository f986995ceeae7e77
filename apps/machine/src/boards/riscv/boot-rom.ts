import { buildDeviceTree, defineDevice, t, type ResetKind } from '@qom/devices';
import type { BootImages } from '../../loaders/bootable.js';
import { checkPrograms, ImageLoader, othersOf } from '../../loaders/image-loader.js';
import { ramExtent, store } from '../../loaders/memory.js';
import { ImageFile, segmentOf, type Extent, type Program } from '../../loaders/program.js';
import { editTree } from './edit-tree.js';
import { placeDeviceTree, planBoot, type BootPlan } from './plan.js';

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

const EXTENT = t.optional(t.struct({ address: t.size, size: t.size }));
const CHANGES = t.struct({ append: t.optional(t.string), initrd: EXTENT, reserved: EXTENT });

/** The code that the harts start in, and the images and the device tree that each reset puts in RAM. */
export class BootRom extends defineDevice(ImageLoader, {
  name: 'virt-boot-rom',
  description: 'Loads the images and the device tree at each reset, and hands over to the firmware',
  userCreatable: false,
  state: {
    start: { type: t.size, survives: 'any', description: 'Where the ROM jumps to' },
    next: { type: t.size, survives: 'any', description: 'Where the kernel starts, or 0 if there is none' },
    dtb: {
      type: t.optional(t.bytes()),
      survives: 'any',
      description: "What replaces the board's device tree",
    },
    changes: { type: CHANGES, survives: 'any', description: 'What the device tree tells the kernel' },
  },
  regions: { rom: { size: 0xf000, memory: 'rom', description: 'The hand-over code and its arguments' } },
}) {
  /** Takes the images for the resets to come, and returns them. If one is refused, nothing has changed. */
  prepare(images: BootImages, fallback?: () => Uint8Array): Program[] {
    const others = this.#others;
    const plan = planBoot(this.machine, images, others, fallback);
    const { programs } = plan;
    checkPrograms(this, programs);
    const taken = [...others, ...programs.flatMap(({ segments }) => segments)];
    placeDeviceTree(this.#treeFor(plan).length, this.#ram, taken);
    // Looking for a symbol checks the table of them, so that a later look cannot fail.
    for (const program of programs) program.symbol('');
    this.keep(...programs);
    this.start = plan.start;
    this.next = plan.next;
    this.dtb = plan.dtb && Uint8Array.from(plan.dtb);
    this.changes = CHANGES.check(plan.changes);
    return programs;
  }

  /** The device tree that the guest would be given now. */
  deviceTree(): Uint8Array {
    return this.#treeFor(this);
  }

  /** Puts the device tree in RAM, and points the hand-over at it. */
  writeDeviceTree(): void {
    const tree = this.deviceTree();
    const address = placeDeviceTree(tree.length, this.#ram, [...this.#others, ...this.segments]);
    store(this.machine, segmentOf(address, tree));
    this.rom.load(romContents(this.start, address, this.next));
  }

  /** Fills RAM and the ROM, unless a snapshot is about to. */
  override resetHold(kind: ResetKind): void {
    super.resetHold(kind);
    if (kind !== 'snapshot-load') this.writeDeviceTree();
  }

  /** Until there are images, the harts start at the beginning of RAM. */
  protected override onRealize(): void {
    this.start = this.#ram.address;
  }

  /** Refuses a device tree that the next reset could not load. */
  protected override checkState(): void {
    super.checkState();
    if (this.dtb) this.deviceTree();
  }

  get #ram(): Extent {
    return ramExtent(this.machine) ?? { address: 0, size: this.machine.ramSize };
  }

  get #others(): Extent[] {
    return othersOf(this).flatMap(({ segments }) => segments);
  }

  #treeFor({ dtb, changes }: Pick<BootPlan, 'dtb' | 'changes'>): Uint8Array {
    const tree = dtb ?? buildDeviceTree(this.machine);
    const needsReading = dtb || Object.values(changes).some(Boolean);
    return needsReading ? editTree(new ImageFile('The device tree', tree), changes) : tree;
  }
}
