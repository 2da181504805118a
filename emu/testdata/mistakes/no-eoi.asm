; The keyboard handler sends no end of interrupt to the PIC, so it runs only once. Run with --keys abc.
; note stuck-irq IRQ 1 (the keyboard) is still in service, and 2 keys were never read
; keys abc
        org 0x7C00
        xor ax, ax
        mov ds, ax
        mov es, ax
        mov ss, ax
        mov sp, 0x7C00
        cld
        cli
        mov word [9 * 4], key
        mov word [9 * 4 + 2], 0
        sti
idle:   hlt
        jmp idle
key:    push ax
        in al, 0x60
        mov al, '*'
        out 0xE9, al
%ifdef MENDED
        mov al, 0x20
        out 0x20, al
        pop ax
%else
        pop ax
%endif
        iret
        times 510 - ($ - $$) db 0
        dw 0xAA55
