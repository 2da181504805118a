; A routine takes 1 MiB of locals from a stack at 90000h, so ESP wraps to the top of the address space, where there is no RAM.
; note no-ram the stack is at FFF8FFF8
        org 0x7C00
        xor ax, ax
        mov ds, ax
        mov es, ax
        mov ss, ax
        mov sp, 0x7C00
        cld
        cli
        lgdt [gdtr]
        mov eax, cr0
        or al, 1
        mov cr0, eax
        jmp 8:pm
        bits 32
pm:     mov ax, 16
        mov ds, ax
        mov es, ax
        mov ss, ax
%ifdef MENDED
        mov esp, 0x400000
%else
        mov esp, 0x90000
%endif
        call kmain
        cli
        hlt
kmain:  sub esp, 0x100000
        call show
        add esp, 0x100000
        ret
show:   mov word [0xB8000], 0x0F4B
        ret
gdt:    dq 0, 0x00CF9A000000FFFF, 0x00CF92000000FFFF
gdtr:   dw 23
        dd gdt
        times 510 - ($ - $$) db 0
        dw 0xAA55
