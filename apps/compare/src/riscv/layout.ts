// Where things are in the memory of a generated program.

export const PAGE = 0x1000;
export const RAM = 0x8000_0000;
export const RAM_SIZE = 0x200_0000;
/** QEMU's test finisher: a store here ends the run. */
export const FINISHER = 0x10_0000;
/** Set to the far future, to keep the timer interrupt away. */
export const MTIMECMP = 0x200_4000;
export const DEVICES_SIZE = 0x400_0000;
/** A hole among the devices. */
export const UNMAPPED = 0x20_0000;

/** Page tables, then the pages that cases load from and store to, then a page that only returns. */
export const TABLES = RAM + 0x60_0000;
export const DATA = RAM + 0x80_0000;
export const DATA_PAGES = 4;
export const RETURN_PAGE = DATA + (DATA_PAGES + 1) * PAGE;
export const LOG = RAM + 0x90_0000;
/** QEMU puts its device tree above this. */
export const LOG_END = RAM + RAM_SIZE - 0x20_0000;

/** With paging on, user mode sees RAM this much higher. */
export const USER_OFFSET = 0x2_0000_0000;
/** With paging on, windows of pages with random rights, onto the data and onto the page that returns. */
export const DATA_WINDOW = 0xffff_ffff_c000_0000n;
export const CALL_WINDOW = DATA_WINDOW + 0x20_0000n;
export const SUPERPAGE_WINDOW = DATA_WINDOW + 0x40_0000n;
export const SUPERPAGE = 0x20_0000;
export const ENTRIES = 512;

const numbered = (prefix: string, from: number): string[] =>
  Array.from({ length: 32 - from }, (_, index) => `${prefix}${from + index}`);

export const X_REGISTERS = numbered('x', 1);
export const F_REGISTERS = numbered('f', 0);

/** A record in the log is its kind, the number of its case, and then these. */
export const TRAP_FIELDS = ['mcause', 'mepc', 'mtval', 'mstatus', 'scause', 'sepc', 'stval'];
export const END_CSRS = ['fcsr', 'mie', 'mip', 'medeleg', 'mideleg', 'sscratch', 'stvec', 'satp'];
export const RECORDS = { 1: TRAP_FIELDS, 2: [...X_REGISTERS, ...F_REGISTERS, ...END_CSRS] };
