; After one second, paints a red pixel in mode 13h, and halts with known registers.
        org 0x7C00
        mov ax, 0x13
        int 0x10
        mov ah, 0x86
        mov cx, 15
        mov dx, 16960
        int 0x15
        push 0xA000
        pop es
        mov byte [es:320 * 5 + 10], 4
        mov dword [result], 0x12345678
        mov si, result
        mov eax, 0xFFFF8001
        stc
        cli
        hlt
after:
result: dd 0
        times 510 - ($ - $$) db 0
        dw 0xAA55
