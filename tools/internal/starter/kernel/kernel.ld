ENTRY(start)

SECTIONS {
    . = 1M;
    /* Loaders search only the first 8 KiB of the file for the Multiboot header. */
    .text : { KEEP(*(.multiboot)) *(.text*) }
    .rodata : { *(.rodata*) }
    .data : ALIGN(4K) { *(.data*) }
    .bss : { *(COMMON) *(.bss*) }
    /DISCARD/ : { *(.note*) }
}
