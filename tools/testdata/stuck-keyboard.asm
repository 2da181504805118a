; Its keyboard handler sends no end of interrupt, so it runs only once.
        org 0x7C00
        mov word [9 * 4], key
        mov [9 * 4 + 2], cs
idle:   hlt
        jmp idle
key:    in al, 0x60
        mov al, '*'
        out 0xE9, al
        iret
        times 510 - ($ - $$) db 0
        dw 0xAA55
