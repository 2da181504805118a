; The boot sector calls the first byte of the kernel, which is a helper and not the entry point. It returns at once.
; note no-output came to rest at 07C40
; note no-output 07C3B
        org 0x7C00
        xor ax, ax
        mov ds, ax
        mov es, ax
        mov ss, ax
        mov sp, 0x7C00
        cld
        mov ax, 0x0201
        mov cx, 2
        xor dh, dh
        mov bx, 0x7E00
        int 0x13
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
        mov esp, 0x90000
%ifdef MENDED
        call kmain
%else
        call 0x7E00
%endif
        jmp $
gdt:    dq 0, 0x00CF9A000000FFFF, 0x00CF92000000FFFF
gdtr:   dw 23
        dd gdt
        times 510 - ($ - $$) db 0
        dw 0xAA55
helper: mov eax, [esp + 4]
        add eax, eax
        ret
kmain:  mov word [0xB8000], 0x0F4B
        cli
        hlt
