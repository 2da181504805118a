; Sends back each byte from COM1 plus one. A full stop ends it with status 9.
        org 0x7C00
next:   mov dx, 0x3FD
.poll:  in al, dx
        test al, 1
        jz .poll
        mov dx, 0x3F8
        in al, dx
        cmp al, '.'
        je done
        inc al
        out dx, al
        jmp next
done:   mov al, 9
        out 0xF4, al
        times 510 - ($ - $$) db 0
        dw 0xAA55
