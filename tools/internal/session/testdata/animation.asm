; Changes every pixel of a screen of 320x200 after each vertical retrace.
        org     0x7C00
        mov     ax, 0x13
        int     0x10
        push    0xA000
        pop     es
        mov     dx, 0x3DA
frame:  in      al, dx
        test    al, 8
        jnz     frame
.shown: in      al, dx
        test    al, 8
        jz      .shown
        inc     bp
        xor     di, di
        mov     bx, 200
.row:   mov     cx, 320
.pixel: mov     ax, cx
        xor     ax, bx
        add     ax, bp
        stosb
        loop    .pixel
        dec     bx
        jnz     .row
        jmp     frame

        times   510 - ($ - $$) db 0
        dw      0xAA55
