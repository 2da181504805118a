; Loads the sectors that follow to 8000h, and enters them in protected mode.
        org 0x7C00
        mov ax, 0x0211
        mov cx, 2
        mov bx, 0x8000
        int 0x13
        cli
        lgdt [gdtr]
        mov eax, cr0
        or al, 1
        mov cr0, eax
        jmp 8:code32
        bits 32
code32: mov eax, 16
        mov ds, eax
        mov es, eax
        mov ss, eax
        jmp 0x8000
gdt:    dq 0, 0x00CF9B000000FFFF, 0x00CF93000000FFFF
gdtr:   dw 23
        dd gdt
        times 510-($-$$) db 0
        dw 0xAA55
