// What the bare-metal test programs share. Each hart starts in `start`, with a stack of its own.
#include <stdint.h>

#define csr_read(csr) ({ uint64_t value_; asm volatile("csrr %0, " #csr : "=r"(value_) :: "memory"); value_; })
#define csr_write(csr, value) ({ asm volatile("csrw " #csr ", %0" :: "r"((uint64_t)(value)) : "memory"); })
#define csr_set(csr, bits) ({ asm volatile("csrs " #csr ", %0" :: "r"((uint64_t)(bits)) : "memory"); })
#define csr_clear(csr, bits) ({ asm volatile("csrc " #csr ", %0" :: "r"((uint64_t)(bits)) : "memory"); })
#define AT(type, address) (*(volatile type *)(uint64_t)(address))
#define INTERRUPT(cause) (1ul << 63 | (cause))

// Ends the run with the line's number as its status, unless the condition holds.
#define check(condition) ((condition) ? 0 : (AT(uint32_t, 0x100000) = __LINE__ << 16 | 0x3333))

enum { SSI = 1, STI = 5, SEI = 9, SIE = 2 };

register uint64_t hart asm("tp");
__attribute__((aligned(16))) char stacks[8 << 12];
void _start(void);
asm(".text; .globl _start\n"
    "_start: mv tp, a0; la sp, stacks; addi t0, a0, 1; slli t0, t0, 12; add sp, sp, t0; tail start");
