; There is no "bits 32" before the protected-mode code, so 16-bit encodings run in a 32-bit segment.
; note wrong-bits 16-bit code, but ran as 32-bit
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
%ifdef MENDED
        bits 32
%endif
pm:     mov ax, 16
        mov ds, ax
        mov es, ax
        mov ss, ax
        mov esp, 0x90000
        mov word [dword 0xB8000], 0x0F50
        cli
        hlt
gdt:    dq 0, 0x00CF9A000000FFFF, 0x00CF92000000FFFF
gdtr:   dw 23
        dd gdt
        times 510 - ($ - $$) db 0
        dw 0xAA55
