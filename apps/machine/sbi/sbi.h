// The firmware follows the RISC-V Supervisor Binary Interface Specification, version 2.0.
#pragma once

#define MAX_HARTS 8
#define STACK_SHIFT 11

#ifndef __ASSEMBLER__
#include <stdbool.h>
#include <stdint.h>

#define csr_read(csr) ({ uint64_t value_; asm volatile("csrr %0, " #csr : "=r"(value_) :: "memory"); value_; })
#define csr_write(csr, value) asm volatile("csrw " #csr ", %0" :: "r"((uint64_t)(value)) : "memory")
#define csr_set(csr, bits) asm volatile("csrs " #csr ", %0" :: "r"((uint64_t)(bits)) : "memory")
#define csr_clear(csr, bits) asm volatile("csrc " #csr ", %0" :: "r"((uint64_t)(bits)) : "memory")

// Bits of mip and mie.
enum { SSI = 1 << 1, MSI = 1 << 3, STI = 1 << 5, MTI = 1 << 7, SEI = 1 << 9 };

enum { SUCCESS = 0, NOT_SUPPORTED = -2, INVALID_PARAM = -3, INVALID_ADDRESS = -5, ALREADY_AVAILABLE = -6 };

struct result {
  int64_t error;
  uint64_t value;
};

// The board fills this in before it loads the image. The address of a device that it lacks is 0.
extern const struct board {
  uint64_t harts, ram_end, clint, uart, uart_shift, finisher;
} board;

// What the firmware keeps for itself.
extern char firmware_start[], firmware_end[];

static inline bool is_firmware(uint64_t address) {
  return address >= (uint64_t)firmware_start && address < (uint64_t)firmware_end;
}

// start.S
_Noreturn void enter_supervisor(uint64_t hart, uint64_t argument);
// Loads a word as the caller of the SBI would, and fails if that traps.
struct result load_as_caller(uint64_t address);
// These pass over the CSRs that a hart lacks. The second says whether it has Sstc.
void protect_firmware(void);
bool enable_sstc(void);

// harts.c. A set of harts has a bit for each.
void serve_requests(void);
void serve_timer(void);
void set_timer(uint64_t time);
void interrupt_harts(uint64_t set);
void fence_harts(uint64_t set, uint64_t start, uint64_t size);
struct result manage_hart(uint64_t function, const uint64_t *arguments);
#endif
