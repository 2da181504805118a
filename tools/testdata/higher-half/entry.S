/* The kernel is linked at C0008000h, and starts at 8000h. */
        .globl start
start:  movl $0x83, 0x1000
        movl $0x83, 0x1000 + 768 * 4
        mov $0x10, %eax
        mov %eax, %cr4
        mov $0x1000, %eax
        mov %eax, %cr3
        mov %cr0, %eax
        bts $31, %eax
        mov %eax, %cr0
        mov $high, %eax
        jmp *%eax
high:   mov $0xC0007000, %esp
        call kmain
        hlt
