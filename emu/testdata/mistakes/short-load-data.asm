; The program takes three sectors after the first, but only one is read.
; Its text lies in a sector that was never loaded, so nothing is printed.
; note unread-sector in sector 3 of
; note unread-sector 1 sector was read
        org 0x7C00
        xor ax, ax
        mov ds, ax
        mov es, ax
        mov ss, ax
        mov sp, 0x7C00
        cld
%ifdef MENDED
        mov ax, 0x0203
%else
        mov ax, 0x0201
%endif
        mov cx, 2
        xor dh, dh
        mov bx, 0x7E00
        int 0x13
        jmp kernel
        times 510 - ($ - $$) db 0
        dw 0xAA55
kernel: mov si, text
        call puts
        cli
        hlt
puts:   lodsb
        test al, al
        jz .end
        mov ah, 0x0E
        xor bx, bx
        int 0x10
        jmp puts
.end:   ret
        times 1100 db 0x90
text:   db "Kernel up", 0
        times 2048 - ($ - $$) db 0
