// Uses the board as teaching kernels such as xv6 do: no firmware, three harts, paging, spin locks, a user mode,
// and interrupts from the timer, the UART and a virtio disk. With OLD, the timer is the CLINT's, passed on by
// machine mode, and neither device's interrupt is ever acknowledged, which QEMU forgives.
#include "bare.h"

enum { HARTS = 3, TICK = 10000, ADDITIONS = 3000, USER_CALL = 8, STORE_PAGE_FAULT = 15 };
enum { CLINT = 0x2000000, PLIC = 0xc000000, UART = 0x10000000, DISK = 0x10001000, DISK_IRQ = 1, UART_IRQ = 10 };
enum { V = 1, R = 2, W = 4, X = 8, U = 16, NEXT = 1, DEVICE_WRITES = 2 };
#define PAGE_ALIGNED __attribute__((aligned(4096)))
#define USER_OFFSET 0x40000000ul

static PAGE_ALIGNED uint64_t page_table[512];
static PAGE_ALIGNED struct { uint64_t address; uint32_t length; uint16_t flags, next; } descriptors[8];
static PAGE_ALIGNED volatile struct { uint16_t flags, index, ring[8]; } available;
static PAGE_ALIGNED volatile struct { uint16_t flags, index; uint32_t ring[16]; } used;
static volatile uint64_t is_ready, ticks[HARTS], lock, sum, finished, disk_done, typed, user_faults;
static char sector[512];

static void put(char byte) {
  while (!(AT(uint8_t, UART + 5) & 0x20)) {}
  AT(uint8_t, UART) = byte;
}

__attribute__((interrupt("machine"), aligned(4))) static void machine_timer(void) {
  AT(uint64_t, CLINT + 0x4000 + 8 * hart) += TICK;
  csr_write(sip, 1 << SSI);
}

static void serve_device(void) {
  uint32_t source = AT(uint32_t, PLIC + 0x201004 + 0x2000 * hart);
  if (source == UART_IRQ) {
    if (!OLD) AT(uint8_t, UART + 2);
    while (AT(uint8_t, UART + 5) & 1) typed = AT(uint8_t, UART);
  }
  if (source == DISK_IRQ) {
    if (!OLD) AT(uint32_t, DISK + 0x64) = AT(uint32_t, DISK + 0x60) & 3;
    disk_done = used.index;
  }
  if (source) AT(uint32_t, PLIC + 0x201004 + 0x2000 * hart) = source;
}

static void resume_kernel(void);

__attribute__((interrupt("supervisor"), aligned(4))) static void trap(void) {
  uint64_t cause = csr_read(scause);
  if (cause == INTERRUPT(SEI)) serve_device();
  else if (cause == INTERRUPT(OLD ? SSI : STI)) {
    ticks[hart]++;
    if (OLD) csr_clear(sip, 1 << SSI);
    else csr_write(stimecmp, csr_read(time) + TICK);
  } else if (cause == STORE_PAGE_FAULT) {
    user_faults++;
    csr_write(sepc, csr_read(sepc) + 4);
  } else {
    check(cause == USER_CALL && user_faults == 1);
    csr_set(sstatus, 1 << 8);
    csr_write(sepc, resume_kernel);
  }
}

static void start_disk(void) {
  check(AT(uint32_t, DISK) == 0x74726976 && AT(uint32_t, DISK + 4) == 2);
  check(AT(uint32_t, DISK + 8) == 2 && AT(uint32_t, DISK + 12) == 0x554d4551);
  AT(uint32_t, DISK + 0x70) = 0;
  AT(uint32_t, DISK + 0x70) = 1;
  AT(uint32_t, DISK + 0x70) = 3;
  // It takes some of the low 32 features, and so not VERSION_1.
  AT(uint32_t, DISK + 0x20) = AT(uint32_t, DISK + 0x10) & ~(1 << 5 | 1 << 7 | 3 << 11 | 7 << 27);
  AT(uint32_t, DISK + 0x70) = 11;
  check(AT(uint32_t, DISK + 0x70) & 8);
  AT(uint32_t, DISK + 0x30) = 0;
  check(!AT(uint32_t, DISK + 0x44) && AT(uint32_t, DISK + 0x34) >= 8);
  AT(uint32_t, DISK + 0x38) = 8;
  AT(uint32_t, DISK + 0x80) = (uint64_t)descriptors, AT(uint32_t, DISK + 0x84) = 0;
  AT(uint32_t, DISK + 0x90) = (uint64_t)&available, AT(uint32_t, DISK + 0x94) = 0;
  AT(uint32_t, DISK + 0xa0) = (uint64_t)&used, AT(uint32_t, DISK + 0xa4) = 0;
  AT(uint32_t, DISK + 0x44) = 1;
  AT(uint32_t, DISK + 0x70) = 15;
}

static void transfer(int is_write, uint64_t number) {
  volatile uint64_t header[2] = {is_write, number};
  volatile uint8_t status = 0xff;
  descriptors[0] = (typeof(*descriptors)){(uint64_t)header, 16, NEXT, 1};
  descriptors[1] = (typeof(*descriptors)){(uint64_t)sector, 512, NEXT | (is_write ? 0 : DEVICE_WRITES), 2};
  descriptors[2] = (typeof(*descriptors)){(uint64_t)&status, 1, DEVICE_WRITES, 0};
  __sync_synchronize();
  available.index++;
  AT(uint32_t, DISK + 0x50) = 0;
  while (disk_done != available.index) {}
  __sync_synchronize();
  check(status == 0);
}

// Copies the disk's first sector over the next ten, and prints it and what is typed.
static void resume_kernel(void) {
  transfer(0, 0);
  for (int number = 1; number <= 10; number++) transfer(1, number);
  for (char *text = sector; *text; text++) put(*text);
  while (!typed) {}
  put(typed);
  AT(uint32_t, 0x100000) = 0x5555;
}

__attribute__((naked)) static void user_program(void) { asm(".option norvc; sd zero, (sp); ecall; .option rvc"); }

static void supervise(void) {
  if (hart == 0) {
    // No entry has its accessed or dirty bit.
    page_table[0] = V | R | W;
    page_table[2] = 0x80000000 >> 2 | V | R | W | X;
    page_table[3] = 0x80000000 >> 2 | V | R | X | U;
    AT(uint8_t, UART + 3) = 3, AT(uint8_t, UART + 2) = 7, AT(uint8_t, UART + 1) = 3;
    AT(uint32_t, PLIC + 4 * UART_IRQ) = AT(uint32_t, PLIC + 4 * DISK_IRQ) = 1;
    start_disk();
    __sync_synchronize();
    is_ready = 1;
  }
  while (!is_ready) {}
  csr_write(satp, 8ul << 60 | (uint64_t)page_table >> 12);
  asm volatile("sfence.vma");
  csr_write(stvec, trap);
  AT(uint32_t, PLIC + 0x2080 + 0x100 * hart) = 1 << UART_IRQ | 1 << DISK_IRQ;
  AT(uint32_t, PLIC + 0x201000 + 0x2000 * hart) = 0;
  csr_set(sstatus, SIE);
  for (int i = 0; i < ADDITIONS; i++) {
    while (__sync_lock_test_and_set(&lock, 1)) {}
    sum++;
    __sync_lock_release(&lock);
  }
  while (ticks[hart] < 3) {}
  __sync_fetch_and_add(&finished, 1);
  while (hart > 0 || finished < HARTS) if (!OLD) asm volatile("wfi");
  check(sum == HARTS * ADDITIONS);
  csr_clear(sstatus, 1 << 8 | 1 << 5 | SIE);
  // Interrupts reach user mode whatever sstatus says, and the kernel then resumes with them on.
  csr_set(sstatus, 1 << 5);
  csr_write(sepc, (uint64_t)user_program + USER_OFFSET);
  asm volatile("sret");
}

void start(void) {
  check(csr_read(mhartid) == hart);
  csr_write(mstatus, (csr_read(mstatus) & ~(3 << 11)) | 1 << 11);
  csr_write(mepc, supervise);
  csr_write(medeleg, 0xffff);
  csr_write(mideleg, 0xffff);
  csr_set(sie, 1 << SEI | 1 << STI | 1 << SSI);
  csr_write(pmpaddr0, 0x3fffffffffffff);
  csr_write(pmpcfg0, 0xf);
  if (OLD) {
    AT(uint64_t, CLINT + 0x4000 + 8 * hart) = AT(uint64_t, CLINT + 0xbff8) + TICK;
    csr_write(mtvec, machine_timer);
    csr_set(mie, 1 << 7);
  } else {
    csr_set(menvcfg, 1ul << 63);
    csr_set(mcounteren, 2);
    csr_write(stimecmp, csr_read(time) + TICK);
  }
  asm volatile("mret");
}
