#include "board.h"

#define REG(type, address) (*(volatile type *)(uintptr_t)(address))

#define FINISHER       REG(uint32_t, 0x100000)
#define RTC_LOW        REG(uint32_t, 0x101000)
#define RTC_HIGH       REG(uint32_t, 0x101004)
#define MTIMECMP       REG(uint64_t, 0x2004000)
#define MTIME          REG(uint64_t, 0x200bff8)
#define PLIC_PRIORITY  REG(uint32_t, 0xc000000 + 4 * UART_SOURCE)
#define PLIC_ENABLE    REG(uint32_t, 0xc002000)
#define PLIC_CLAIM     REG(uint32_t, 0xc200004)
#define UART_DATA      REG(uint8_t, 0x10000000)
#define UART_IER       REG(uint8_t, 0x10000001)
#define UART_LCR       REG(uint8_t, 0x10000003)
#define UART_LSR       REG(uint8_t, 0x10000005)

enum { UART_SOURCE = 10, IER_RECEIVED = 0x01, LCR_8N1 = 0x03, LSR_READY = 0x01, LSR_CAN_SEND = 0x20 };
enum { FINISH_FAIL = 0x3333, FINISH_PASS = 0x5555, FINISH_RESET = 0x7777 };
enum { TIMER_CAUSE = 7, EXTERNAL_CAUSE = 11, MSTATUS_MIE = 8 };
enum { TICKS_PER_MS = 10000, NS_PER_SECOND = 1000000000 };

#define INTERRUPT (1ul << 63)
#define NEVER UINT64_MAX

volatile uint64_t timer_interrupts, serial_interrupts;
static volatile int timer_rang, byte_arrived, trying;
static volatile char received;

/* Takes one byte and then masks the port, so that the rest wait with the sender and none is lost. */
static void on_external(void) {
  uint32_t source = PLIC_CLAIM;
  if (source == UART_SOURCE && (UART_IER & IER_RECEIVED) && (UART_LSR & LSR_READY)) {
    UART_IER = 0;
    received = UART_DATA;
    byte_arrived = 1;
    serial_interrupts++;
  }
  if (source) PLIC_CLAIM = source;
}

static void on_timer(void) {
  MTIMECMP = NEVER;
  timer_rang = 1;
  timer_interrupts++;
}

/* Steps over the access that try_access made. */
static void on_fault(void) {
  const uint16_t *at;
  __asm__ volatile("csrr %0, mepc" : "=r"(at));
  __asm__ volatile("csrw mepc, %0" : : "r"(at + ((*at & 3) == 3 ? 2 : 1)));
  trying = 0;
}

__attribute__((interrupt("machine"), aligned(4))) static void on_trap(void) {
  uint64_t cause;
  __asm__ volatile("csrr %0, mcause" : "=r"(cause));
  if (cause == (INTERRUPT | TIMER_CAUSE)) on_timer();
  else if (cause == (INTERRUPT | EXTERNAL_CAUSE)) on_external();
  else if (trying) on_fault();
  else {
    print("\nUnexpected trap, with cause 0x");
    print_number(cause, 16, 1);
    print("\n");
    power_off(1);
  }
}

/* Interrupts are taken only here, after wfi, so none can slip in between the test and the sleep. */
static void wait_for(volatile int *event) {
  while (!*event) __asm__ volatile("wfi; csrs mstatus, %0; csrc mstatus, %0" : : "i"(MSTATUS_MIE) : "memory");
  *event = 0;
}

void start_board(void) {
  UART_LCR = LCR_8N1;
  MTIMECMP = NEVER;
  PLIC_PRIORITY = 1;
  PLIC_ENABLE = 1 << UART_SOURCE;
  __asm__ volatile("csrw mtvec, %0" : : "r"(on_trap));
  __asm__ volatile("csrw mie, %0" : : "r"(1 << TIMER_CAUSE | 1 << EXTERNAL_CAUSE));
}

char get_char(void) {
  UART_IER = IER_RECEIVED;
  wait_for(&byte_arrived);
  return received;
}

void put_char(char c) {
  while (!(UART_LSR & LSR_CAN_SEND)) continue;
  UART_DATA = c;
}

void sleep_ms(uint64_t ms) {
  MTIMECMP = MTIME + ms * TICKS_PER_MS;
  wait_for(&timer_rang);
}

uint64_t uptime_ms(void) { return MTIME / TICKS_PER_MS; }

uint64_t seconds_since_1970(void) {
  uint64_t low = RTC_LOW; /* Reading this half latches the other. */
  return ((uint64_t)RTC_HIGH << 32 | low) / NS_PER_SECOND;
}

#define ACCESS(type) (writes ? (REG(type, address) = *value) : (*value = REG(type, address)))

int try_access(uint64_t address, unsigned width, uint64_t *value, int writes) {
  trying = 1;
  if (width == 1) ACCESS(uint8_t);
  else if (width == 2) ACCESS(uint16_t);
  else if (width == 4) ACCESS(uint32_t);
  else ACCESS(uint64_t);
  int worked = trying;
  trying = 0;
  return worked;
}

static _Noreturn void finish(uint32_t command) {
  FINISHER = command;
  for (;;) __asm__ volatile("wfi");
}

void power_off(unsigned status) { finish(status ? status << 16 | FINISH_FAIL : FINISH_PASS); }

void reboot(void) { finish(FINISH_RESET); }

void print(const char *text) {
  for (; *text; text++) {
    if (*text == '\n') put_char('\r');
    put_char(*text);
  }
}

void print_number(uint64_t value, unsigned base, unsigned digits) {
  if (value >= base || digits > 1) print_number(value / base, base, digits ? digits - 1 : 0);
  put_char("0123456789abcdef"[value % base]);
}
