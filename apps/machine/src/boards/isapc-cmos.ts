const KIB = 2 ** 10;
const MIB = 2 ** 20;

const EQUIPMENT = 0x14;
const BASE_MEMORY = 0x15;
const EXTENDED_MEMORY = 0x17;
const EXTENDED_MEMORY_COPY = 0x30;
const MEMORY_ABOVE_16_MIB = 0x34;
const THIRD_BOOT_DEVICE = 0x38;
const FIRST_BOOT_DEVICES = 0x3d;
const MEMORY_ABOVE_4_GIB = 0x5b;

const [HAS_FPU, HAS_MOUSE] = [0x02, 0x04];
const [FLOPPY, DISK, CDROM] = [1, 2, 3];

/** Fills in what a BIOS learns from CMOS RAM, as QEMU does: the memory, the equipment and the boot order. */
export function describePc(cmos: Uint8Array, below4Gib: number, above4Gib: number): void {
  /** Stores a size in whole units, lowest byte first, or the largest that fits. */
  function store(index: number, length: number, size: number, unit: number): void {
    const units = Math.min(Math.floor(Math.max(size, 0) / unit), 256 ** length - 1);
    for (let i = 0; i < length; i++) cmos[index + i] = units >> (8 * i);
  }

  store(BASE_MEMORY, 2, Math.min(below4Gib, 640 * KIB), KIB);
  store(EXTENDED_MEMORY, 2, below4Gib - MIB, KIB);
  store(EXTENDED_MEMORY_COPY, 2, below4Gib - MIB, KIB);
  store(MEMORY_ABOVE_16_MIB, 2, below4Gib - 16 * MIB, 64 * KIB);
  store(MEMORY_ABOVE_4_GIB, 3, above4Gib, 64 * KIB);
  cmos[EQUIPMENT] = HAS_FPU | HAS_MOUSE;
  cmos[FIRST_BOOT_DEVICES] = DISK | (FLOPPY << 4);
  cmos[THIRD_BOOT_DEVICE] = CDROM << 4;
}
