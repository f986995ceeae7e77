/* One image at the start of RAM, with its zeroed data and its stack after it. */
ENTRY(_start)

SECTIONS {
  . = 0x80000000;
  .text : { KEEP(*(.text.start)) *(.text .text.*) }
  .rodata : { *(.rodata .rodata.* .srodata .srodata.*) }
  .data : { *(.data .data.* .sdata .sdata.*) }
  .bss : ALIGN(8) {
    bss_start = .;
    *(.bss .bss.* .sbss .sbss.*)
    . = ALIGN(16);
    bss_end = .;
  }
  stack_top = bss_end + 4096;
  /DISCARD/ : { *(.comment .note.* .eh_frame) }
}
