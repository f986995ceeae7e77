// Starting and stopping harts, their timers, and what they ask of each other.
#include "sbi.h"

enum { STARTED, STOPPED, START_PENDING, SUSPENDED = 4 };
enum { HART_START, HART_STOP, HART_GET_STATUS, HART_SUSPEND };
static const uint32_t RETENTIVE = 0, NON_RETENTIVE = 0x80000000;
enum { MTIMECMP = 0x4000, PAGE = 4096, MOST_PAGES = 16, SUPERVISOR_CALL = 9 };
enum { STATUS_SIE = 1 << 1, STATUS_MPIE = 1 << 7, STATUS_MPP = 3 << 11, STATUS_MPP_S = 1 << 11, STATUS_FS = 3 << 13 };

static struct hart {
  // Its state's bits are flipped by STOPPED, so that a hart which has yet to run counts as stopped.
  _Atomic uint32_t flipped_state;
  _Atomic uint32_t may_start, wants_interrupt;
  // The harts whose fences it has yet to carry out.
  _Atomic uint32_t fences;
  bool has_sstc;
  uint64_t start_address, start_argument;
  // The fence that it is asking of others.
  uint64_t fence_start, fence_size;
} harts[MAX_HARTS];

static uint64_t own_id(void) { return csr_read(mhartid); }
static uint32_t state_of(uint64_t id) { return harts[id].flipped_state ^ STOPPED; }
static void become(uint32_t state) { harts[own_id()].flipped_state = state ^ STOPPED; }
static bool is_running(uint64_t id) { return state_of(id) == STARTED || state_of(id) == SUSPENDED; }

static void set_msip(uint64_t id, uint32_t level) {
  asm volatile("fence" ::: "memory");
  ((volatile uint32_t *)board.clint)[id] = level;
  asm volatile("fence" ::: "memory");
}

static void fence_for(const struct hart *asker) {
  asm volatile("fence.i" ::: "memory");
  if (asker->fence_size > MOST_PAGES * PAGE) asm volatile("sfence.vma" ::: "memory");
  else
    for (uint64_t done = 0; done < asker->fence_start % PAGE + asker->fence_size; done += PAGE)
      asm volatile("sfence.vma %0" :: "r"(asker->fence_start + done) : "memory");
}

void serve_requests(void) {
  struct hart *self = &harts[own_id()];
  set_msip(own_id(), 0);
  if (__atomic_exchange_n(&self->wants_interrupt, 0, __ATOMIC_SEQ_CST)) csr_set(mip, SSI);
  for (uint32_t id = 0, askers = self->fences; askers >> id; id++) {
    if (!(askers >> id & 1)) continue;
    fence_for(&harts[id]);
    self->fences &= ~(1u << id);
    set_msip(id, 1);
  }
}

// Sleeps until another hart has something to say.
static void await_request(void) {
  uint64_t enabled = csr_read(mie);
  csr_write(mie, MSI);
  asm volatile("wfi");
  csr_write(mie, enabled);
  serve_requests();
}

void interrupt_harts(uint64_t set) {
  for (uint64_t id = 0; set >> id; id++) {
    if (!(set >> id & 1) || !is_running(id)) continue;
    harts[id].wants_interrupt = 1;
    set_msip(id, 1);
  }
}

void fence_harts(uint64_t set, uint64_t start, uint64_t size) {
  struct hart *self = &harts[own_id()];
  uint32_t own_bit = 1u << own_id();
  self->fence_start = start;
  self->fence_size = size;
  for (uint64_t id = 0; set >> id; id++) {
    if (!(set >> id & 1) || !is_running(id)) continue;
    if (id == own_id()) {
      fence_for(self);
      continue;
    }
    harts[id].fences |= own_bit;
    set_msip(id, 1);
  }
  for (uint64_t id = 0; set >> id; id++)
    while (harts[id].fences & own_bit) await_request();
}

void set_timer(uint64_t time) {
  if (harts[own_id()].has_sstc) {
    csr_write(stimecmp, time);
    return;
  }
  ((volatile uint64_t *)(board.clint + MTIMECMP))[own_id()] = time;
  csr_clear(mip, STI);
  csr_set(mie, MTI);
}

void serve_timer(void) {
  csr_clear(mie, MTI);
  csr_set(mip, STI);
}

_Noreturn static void start_at(uint64_t address, uint64_t argument) {
  csr_clear(mstatus, STATUS_SIE | STATUS_MPIE | STATUS_MPP);
  csr_set(mstatus, STATUS_MPP_S | STATUS_FS);
  csr_write(satp, 0);
  csr_write(mepc, address);
  asm volatile("fence.i; sfence.vma" ::: "memory");
  become(STARTED);
  enter_supervisor(own_id(), argument);
}

_Noreturn static void await_start(void) {
  struct hart *self = &harts[own_id()];
  while (!self->may_start) await_request();
  self->may_start = 0;
  set_timer(UINT64_MAX);
  csr_write(mie, MSI);
  csr_clear(mip, SSI);
  start_at(self->start_address, self->start_argument);
}

_Noreturn void boot(uint64_t id, uint64_t device_tree, uint64_t kernel) {
  protect_firmware();
  harts[id].has_sstc = enable_sstc();
  csr_write(medeleg, ~(1ul << SUPERVISOR_CALL));
  csr_write(mideleg, SSI | STI | SEI);
  csr_write(mcounteren, -1);
  csr_write(scounteren, -1);
  csr_write(mie, MSI);
  if (id == 0) start_at(kernel, device_tree);
  await_start();
}

static int64_t start_hart(uint64_t id, uint64_t address, uint64_t argument) {
  if (id >= board.harts) return INVALID_PARAM;
  if (is_firmware(address)) return INVALID_ADDRESS;
  uint32_t stopped = STOPPED ^ STOPPED;
  if (!__atomic_compare_exchange_n(&harts[id].flipped_state, &stopped, START_PENDING ^ STOPPED, false,
                                   __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST))
    return ALREADY_AVAILABLE;
  harts[id].start_address = address;
  harts[id].start_argument = argument;
  harts[id].may_start = 1;
  set_msip(id, 1);
  return SUCCESS;
}

static int64_t suspend(uint32_t kind, uint64_t address, uint64_t argument) {
  if (kind != RETENTIVE && kind != NON_RETENTIVE) return INVALID_PARAM;
  if (kind == NON_RETENTIVE && is_firmware(address)) return INVALID_ADDRESS;
  become(SUSPENDED);
  asm volatile("wfi");
  if (kind == NON_RETENTIVE) start_at(address, argument);
  become(STARTED);
  return SUCCESS;
}

struct result manage_hart(uint64_t function, const uint64_t *a) {
  switch (function) {
  case HART_START:
    return (struct result){start_hart(a[0], a[1], a[2]), 0};
  case HART_STOP:
    become(STOPPED);
    await_start();
  case HART_GET_STATUS:
    return a[0] < board.harts ? (struct result){SUCCESS, state_of(a[0])} : (struct result){INVALID_PARAM, 0};
  case HART_SUSPEND:
    return (struct result){suspend(a[0], a[1], a[2]), 0};
  default:
    return (struct result){NOT_SUPPORTED, 0};
  }
}
