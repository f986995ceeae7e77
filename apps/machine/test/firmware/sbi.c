// A supervisor on three harts that makes every call of the SBI.
#include "bare.h"

enum { BASE = 0x10, TIME = 0x54494d45, IPI = 0x735049, RFENCE = 0x52464e43, HSM = 0x48534d };
enum { SRST = 0x53525354, DBCN = 0x4442434e };
enum { NOT_SUPPORTED = -2, INVALID_PARAM = -3, INVALID_ADDRESS = -5, ALREADY_AVAILABLE = -6 };
enum { STARTED, STOPPED, SUSPENDED = 4 };
enum { FIRMWARE = 0x80000000, LOAD_FAULT = 5 };
enum order { NONE, STOP, SUSPEND, SUSPEND_AND_RESTART, FENCE_ALL };

struct result { int64_t error, value; };
static volatile uint64_t interrupts[3], timers[3], faults, arguments[3], orders[3];

static struct result sbi(uint64_t extension, uint64_t function, uint64_t x, uint64_t y, uint64_t z) {
  register uint64_t a0 asm("a0") = x, a1 asm("a1") = y, a2 asm("a2") = z, a3 asm("a3") = 4096;
  register uint64_t a6 asm("a6") = function, a7 asm("a7") = extension;
  asm volatile("ecall" : "+r"(a0), "+r"(a1) : "r"(a2), "r"(a3), "r"(a6), "r"(a7) : "memory");
  return (struct result){a0, a1};
}

__attribute__((interrupt("supervisor"), aligned(4))) static void trap(void) {
  uint64_t cause = csr_read(scause);
  if (cause == INTERRUPT(SSI)) csr_clear(sip, 1 << SSI), interrupts[hart]++;
  else if (cause == INTERRUPT(STI)) sbi(TIME, 0, -1, 0, 0), timers[hart]++;
  else check(cause == LOAD_FAULT), faults++, csr_write(sepc, csr_read(sepc) + 4);
}

static void await_state(uint64_t id, int64_t state) { while (sbi(HSM, 2, id, 0, 0).value != state) {} }

static void fence_all(void) {
  for (int i = 0; i < 30; i++) check(sbi(RFENCE, i % 3, 0, -1, 4096).error == 0);
}

static void obey(uint64_t argument) {
  arguments[hart] = argument;
  for (;; orders[hart] = NONE) {
    while (orders[hart] == NONE) {}
    enum order order = orders[hart];
    if (order == STOP || order == SUSPEND_AND_RESTART) orders[hart] = NONE;
    if (order == STOP) sbi(HSM, 1, 0, 0, 0);
    if (order == SUSPEND) check(sbi(HSM, 3, 0, 0, 0).error == 0);
    if (order == SUSPEND_AND_RESTART) sbi(HSM, 3, 0x80000000, (uint64_t)_start, 99);
    if (order == FENCE_ALL) fence_all();
  }
}

static void test_base(void) {
  check(sbi(BASE, 0, 0, 0, 0).value == 2 << 24);
  check(sbi(BASE, 3, HSM, 0, 0).value == 1 && sbi(BASE, 3, 0x504d55, 0, 0).value == 0);
  check(sbi(BASE, 7, 0, 0, 0).error == NOT_SUPPORTED && sbi(0x504d55, 0, 0, 0, 0).error == NOT_SUPPORTED);
  asm volatile(".option norvc; ld zero, (%0); .option rvc" :: "r"((uint64_t)FIRMWARE) : "memory");
  check(faults == HAS_PMP);
}

static void test_timer(void) {
  for (int round = 1; round <= 2; round++) {
    uint64_t due = csr_read(time) + 1000;
    sbi(round == 1 ? TIME : 0, 0, due, 0, 0);
    while (timers[0] < round) asm volatile("wfi");
    check(csr_read(time) >= due && timers[0] == round);
  }
}

static void test_harts(void) {
  check(sbi(HSM, 2, 1, 0, 0).value == STOPPED && sbi(HSM, 2, 3, 0, 0).error == INVALID_PARAM);
  check(sbi(HSM, 0, 1, FIRMWARE, 0).error == INVALID_ADDRESS);
  for (int id = 1; id < 3; id++) check(sbi(HSM, 0, id, (uint64_t)_start, 40 + id).error == 0);
  check(sbi(HSM, 0, 1, (uint64_t)_start, 0).error == ALREADY_AVAILABLE);
  while (arguments[1] != 41 || arguments[2] != 42) {}

  check(sbi(IPI, 0, 1, 3, 0).error == INVALID_PARAM && sbi(IPI, 0, 2, 1, 0).error == 0);
  while (!interrupts[2]) {}
  uint64_t mask = 3;
  check(sbi(4, 0, (uint64_t)&mask, 0, 0).error == 0 && sbi(4, 0, 8, 0, 0).error == INVALID_ADDRESS);
  while (!interrupts[1]) {}
  check(interrupts[0] == 1 && interrupts[2] == 1);

  orders[1] = orders[2] = FENCE_ALL;
  fence_all();
  while (orders[1] || orders[2]) {}

  orders[1] = SUSPEND, orders[2] = SUSPEND_AND_RESTART;
  await_state(1, SUSPENDED), await_state(2, SUSPENDED);
  sbi(IPI, 0, 6, 0, 0);
  while (orders[1] || arguments[2] != 99) {}

  orders[1] = STOP;
  await_state(1, STOPPED);
  fence_all();
  check(sbi(HSM, 0, 1, (uint64_t)_start, 7).error == 0);
  while (arguments[1] != 7) {}
}

// Echoes three characters.
static void test_console(void) {
  char text[2];
  int64_t first;
  while ((first = sbi(2, 0, 0, 0, 0).error) < 0) {}
  for (int done = 0; done < 2;) done += sbi(DBCN, 1, 2 - done, (uint64_t)text + done, 0).value;
  sbi(1, 0, first, 0, 0);
  check(sbi(DBCN, 0, 2, (uint64_t)text, 0).value == 2 && sbi(DBCN, 2, '.', 0, 0).error == 0);
  check(sbi(DBCN, 0, 1, FIRMWARE, 0).error == INVALID_PARAM);
  check(sbi(DBCN, 1, -1, (uint64_t)text, 0).error == INVALID_PARAM);
}

void start(uint64_t id, uint64_t argument) {
  check(!(csr_read(sstatus) & SIE) && csr_read(satp) == 0);
  csr_write(stvec, trap);
  csr_write(sie, 1 << SSI | 1 << STI);
  csr_set(sstatus, SIE);
  if (id > 0) obey(argument);
  check(AT(uint32_t, argument) == 0xedfe0dd0);
  test_base();
  test_timer();
  test_harts();
  test_console();
  check(sbi(SRST, 0, 3, 0, 0).error == INVALID_PARAM);
  // A reboot leaves this word alone.
  sbi(SRST, 0, AT(uint32_t, 0x80400000)++ ? 0 : 1, 0, 0);
}
