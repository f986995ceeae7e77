# The ways in and out of the firmware, and the instructions that may trap. All of it runs at any address.
#include "sbi.h"

#define MPRV (1 << 17)
#define PMP_DENY_TOR 0x08
#define PMP_ALLOW_NAPOT 0x1f

# The registers that C may change, with the arguments first, in order.
.macro  each_scratch op
        .set    at, 0
        .irp    register, a0, a1, a2, a3, a4, a5, a6, a7, ra, t0, t1, t2, t3, t4, t5, t6
        \op     \register, at(sp)
        .set    at, at + 8
        .endr
.endm

# Until `caught`, a trap jumps there. It leaves mstatus and mepc changed.
.macro  try
        lla     t0, 9f
        csrrw   t0, mtvec, t0
.endm
.macro  caught
        .balign 4
9:      csrw    mtvec, t0
.endm

# The boot ROM sends every hart here, with its id in a0, the device tree in a1 and the next stage's description in a2.
        .section .text.start
        .globl  _start, board
_start: j       1f
        .balign 8
board:  .fill   6, 8, 0
1:      lla     sp, stacks
        addi    t0, a0, 1
        slli    t0, t0, STACK_SHIFT
        add     sp, sp, t0
        csrw    mscratch, sp
        lla     t0, trap
        csrw    mtvec, t0
        ld      a2, 16(a2)
        tail    boot

        .balign 4
trap:   csrrw   sp, mscratch, sp
        addi    sp, sp, -128
        each_scratch sd
        mv      a0, sp
        call    handle_trap
        each_scratch ld
        addi    sp, sp, 128
        csrrw   sp, mscratch, sp
        mret

        .globl  enter_supervisor
enter_supervisor:
        lla     t0, stacks
        addi    t1, a0, 1
        slli    t1, t1, STACK_SHIFT
        add     t0, t0, t1
        csrw    mscratch, t0
        mret

        .globl  load_as_caller
load_as_caller:
        csrr    t1, mepc
        li      t2, MPRV
        mv      a1, a0
        li      a0, -5
        try
        csrrs   t2, mstatus, t2
        ld      a1, (a1)
        li      a0, 0
        caught
        csrw    mstatus, t2
        csrw    mepc, t1
        ret

        .globl  protect_firmware
protect_firmware:
        try
        lla     t1, firmware_start
        srli    t1, t1, 2
        csrw    pmpaddr0, t1
        lla     t1, firmware_end
        srli    t1, t1, 2
        csrw    pmpaddr1, t1
        li      t1, -1
        csrw    pmpaddr2, t1
        li      t1, PMP_ALLOW_NAPOT << 16 | PMP_DENY_TOR << 8
        csrw    pmpcfg0, t1
        caught
        ret

        .globl  enable_sstc
enable_sstc:
        li      a0, 0
        try
        li      t1, -1
        csrw    stimecmp, t1
        slli    t1, t1, 63
        csrs    menvcfg, t1
        li      a0, 1
        caught
        ret

        .bss
        .balign 16
stacks: .space  MAX_HARTS << STACK_SHIFT
