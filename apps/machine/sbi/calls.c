// The calls that a supervisor makes, and the devices behind them.
#include "sbi.h"

enum { SET_TIMER, PUTCHAR, GETCHAR, CLEAR_IPI, SEND_IPI, FENCE_I, SFENCE_VMA, SFENCE_VMA_ASID, SHUTDOWN };
enum { BASE = 0x10, TIME = 0x54494d45, IPI = 0x735049, RFENCE = 0x52464e43, HSM = 0x48534d };
enum { SRST = 0x53525354, DBCN = 0x4442434e };
// The implementation's id spells QOM.
enum { SPECIFICATION = 2 << 24, IMPLEMENTATION = 0x514f4d, VERSION = 1 };

enum { UART_DATA = 0, UART_STATUS = 5, DATA_READY = 0x01, CAN_SEND = 0x20 };
enum { FINISH_PASS = 0x5555, FINISH_FAIL = 1 << 16 | 0x3333, FINISH_RESET = 0x7777 };

static struct result failure(int64_t error) { return (struct result){error, 0}; }
static struct result success(uint64_t value) { return (struct result){SUCCESS, value}; }

static volatile uint8_t *uart(uint64_t index) { return (uint8_t *)board.uart + (index << board.uart_shift); }

static void put_byte(uint8_t byte) {
  if (!board.uart) return;
  if (byte == '\n') put_byte('\r');
  while (!(*uart(UART_STATUS) & CAN_SEND)) {}
  *uart(UART_DATA) = byte;
}

static int get_byte(void) { return board.uart && *uart(UART_STATUS) & DATA_READY ? *uart(UART_DATA) : -1; }

static struct result console(uint64_t function, const uint64_t *a) {
  enum { WRITE, READ, WRITE_BYTE };
  if (function == WRITE_BYTE) return put_byte(a[0]), success(0);
  if (function > WRITE_BYTE) return failure(NOT_SUPPORTED);
  uint64_t length = a[0], address = a[1], done = 0;
  if (a[2] || address < (uint64_t)firmware_end || address > board.ram_end || length > board.ram_end - address)
    return failure(INVALID_PARAM);
  uint8_t *bytes = (uint8_t *)address;
  if (function == WRITE)
    while (done < length) put_byte(bytes[done++]);
  else
    for (int byte; done < length && (byte = get_byte()) >= 0;) bytes[done++] = byte;
  return success(done);
}

_Noreturn static void finish(uint32_t how) {
  if (board.finisher) *(volatile uint32_t *)board.finisher = how;
  csr_write(mie, 0);
  for (;;) asm volatile("wfi");
}

static struct result reset(uint32_t type, uint32_t reason) {
  enum { POWER_OFF, COLD_REBOOT, WARM_REBOOT };
  const uint32_t SYSTEM_FAILURE = 1, FIRST_CUSTOM_REASON = 0xe0000000;
  if (type > WARM_REBOOT || (reason > SYSTEM_FAILURE && reason < FIRST_CUSTOM_REASON)) return failure(INVALID_PARAM);
  finish(type != POWER_OFF ? FINISH_RESET : reason == SYSTEM_FAILURE ? FINISH_FAIL : FINISH_PASS);
}

static uint64_t all_harts(void) { return (1ul << board.harts) - 1; }

// The set of harts that a mask and its base name.
static struct result harts_in(uint64_t mask, uint64_t base) {
  if (base == UINT64_MAX) return success(all_harts());
  if (mask == 0) return success(0);
  return base >= board.harts || mask & ~(all_harts() >> base) ? failure(INVALID_PARAM) : success(mask << base);
}

// Carries out a request that is numbered as the legacy calls are. `range` is a start and a size.
static int64_t ask(struct result harts, uint64_t request, const uint64_t *range) {
  if (harts.error) return harts.error;
  uint64_t set = harts.value & all_harts();
  if (request == SEND_IPI) interrupt_harts(set);
  else if (request == FENCE_I) fence_harts(set, 0, 0);
  else fence_harts(set, range[0], range[0] || range[1] ? range[1] : UINT64_MAX);
  return SUCCESS;
}

static int64_t legacy(uint64_t extension, const uint64_t *a) {
  switch (extension) {
  case SET_TIMER:
    return set_timer(a[0]), 0;
  case PUTCHAR:
    return put_byte(a[0]), 0;
  case GETCHAR:
    return get_byte();
  case CLEAR_IPI:
    bool was_pending = csr_read(mip) & SSI;
    csr_clear(mip, SSI);
    return was_pending;
  case SHUTDOWN:
    finish(FINISH_PASS);
  default:
    return ask(a[0] ? load_as_caller(a[0]) : success(all_harts()), extension, a + 1);
  }
}

static bool is_offered(uint64_t id) {
  if (id == SRST) return board.finisher;
  if (id == DBCN) return board.uart;
  return id <= SHUTDOWN || id == BASE || id == TIME || id == IPI || id == RFENCE || id == HSM;
}

static struct result base(uint64_t function, uint64_t extension) {
  const uint64_t answers[] = {
      SPECIFICATION, IMPLEMENTATION, VERSION, is_offered(extension), csr_read(mvendorid), csr_read(marchid), csr_read(mimpid),
  };
  return function < sizeof answers / sizeof *answers ? success(answers[function]) : failure(NOT_SUPPORTED);
}

static struct result call(uint64_t extension, uint64_t function, const uint64_t *a) {
  if (!is_offered(extension)) return failure(NOT_SUPPORTED);
  if (extension <= SHUTDOWN) return (struct result){legacy(extension, a), a[1]};
  if (extension == BASE) return base(function, a[0]);
  if (extension == HSM) return manage_hart(function, a);
  if (extension == DBCN) return console(function, a);
  if (extension == RFENCE && function <= SFENCE_VMA_ASID - FENCE_I)
    return failure(ask(harts_in(a[0], a[1]), FENCE_I + function, a + 2));
  if (function != 0) return failure(NOT_SUPPORTED);
  if (extension == IPI) return failure(ask(harts_in(a[0], a[1]), SEND_IPI, a));
  if (extension == TIME) return set_timer(a[0]), success(0);
  return reset(a[0], a[1]);
}

// `a` is the trapped code's a0 to a7. Every other trap goes straight to the supervisor.
void handle_trap(uint64_t *a) {
  const uint64_t interrupt = 1ul << 63, cause = csr_read(mcause);
  if (cause == interrupt + __builtin_ctz(MSI)) return serve_requests();
  if (cause == interrupt + __builtin_ctz(MTI)) return serve_timer();
  csr_write(mepc, csr_read(mepc) + 4);
  struct result result = call(a[7], a[6], a);
  a[0] = result.error;
  a[1] = result.value;
}
