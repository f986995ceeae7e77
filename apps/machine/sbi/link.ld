/* One image that runs at any address. The board gives it 32 KiB, and zeroes what the image does not fill. */
ENTRY(_start)

SECTIONS {
  . = 0x80000000;
  firmware_start = .;
  .text : { KEEP(*(.text.start)) *(.text .text.* .rodata .rodata.* .srodata .srodata.*) }
  .bss : { *(.bss .bss.* .sbss .sbss.*) }
  firmware_end = firmware_start + 32K;
  ASSERT(. <= firmware_end, "The firmware is too big.")
  /DISCARD/ : { *(.comment .note.* .eh_frame) }
}
