// Two harts that count in supervisor mode, through an alias of RAM that only paging gives them.
typedef unsigned long u64;
#define ALIAS 0x40000000ul

asm(".globl _start\n_start: csrr a0, mhartid\n li sp, 0x80400000\n slli t0, a0, 16\n add sp, sp, t0\n j start");

static u64 root[512] __attribute__((aligned(4096)));
volatile u64 counts[2], total, finished, rounds = 3000, spin;
volatile double scale = 1.5;

__attribute__((noinline)) double scaled(double value) {
  return value * scale;
}

__attribute__((noinline)) void tick(u64 hart) {
  counts[hart]++;
}

static void say(u64 value) {
  for (int shift = 28; shift >= 0; shift -= 4) *(volatile char *)0x10000000 = "0123456789abcdef"[value >> shift & 15];
}

static void work(u64 hart) {
  volatile u64 *shared = (volatile u64 *)((u64)&total + ALIAS);
  // What the total comes to depends on exactly how the harts' turns fall.
  for (u64 round = 0; round < rounds; round++) {
    tick(hart);
    *shared = *shared * 3 + hart + 1;
  }
  __atomic_fetch_add(&finished, 1, __ATOMIC_SEQ_CST);
  while (hart || finished < 2) {}
  if (spin) *(volatile char *)0x10000000 = '.';
  while (spin) {}
  say(total);
  *(volatile unsigned *)0x100000 = (unsigned)scaled(4) << 16 | 0x3333;
}

void start(u64 hart) {
  root[0] = 0xcf;
  root[2] = root[3] = 0x80000000ul >> 2 | 0xcf;
  asm volatile("csrw pmpaddr0, %0\n csrwi pmpcfg0, 0x1f\n csrw satp, %1\n csrw mstatus, %2\n csrw mepc, %3\n"
               "mv a0, %4\n mret" ::"r"(-1ul), "r"(8ul << 60 | (u64)root >> 12), "r"(0x2800), "r"(work), "r"(hart)
               : "memory");
}
