// A Multiboot loader enters here in 32-bit protected mode, with interrupts off and no stack.

#define MAGIC 0x1BADB002
#define FLAGS 0

        .section .multiboot, "a"
        .balign 4
        .long MAGIC, FLAGS, -(MAGIC + FLAGS)

        .bss
        .balign 16
        .skip 16384
stack_top:

        .text
        .globl start
start:  mov $stack_top, %esp
        xor %ebp, %ebp
        cld
        call kernel_main
1:      hlt
        jmp 1b
