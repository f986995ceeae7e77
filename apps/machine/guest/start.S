# The boot ROM jumps here in machine mode, with the hart's id in a0 and the device tree in a1.

        .section .text.start
        .globl _start
_start:
        bnez    a0, park
        la      sp, stack_top
        la      t0, bss_start
        la      t1, bss_end
1:      bgeu    t0, t1, 2f
        sd      zero, (t0)
        addi    t0, t0, 8
        j       1b
2:      mv      a0, a1
        tail    run_shell

# Only hart 0 runs the shell.
park:   wfi
        j       park
