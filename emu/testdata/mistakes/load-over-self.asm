; Reads 60 sectors to 1000h. The buffer runs over the boot sector at 7C00h while it is running.
; note overwritten read 60 sectors from sector 1 to 01000-087FF, over the boot sector
        org 0x7C00
        xor ax, ax
        mov ds, ax
        mov es, ax
        mov ss, ax
        mov sp, 0x9000
%ifdef MENDED
        mov ax, 0x0201
%else
        mov ax, 0x0200 + 60
%endif
        mov cx, 2
        xor dh, dh
        mov bx, 0x1000
        int 0x13
        jc $
        jmp 0:0x1000
        times 510 - ($ - $$) db 0
        dw 0xAA55
        mov ax, 0x0E4B
        int 0x10
        cli
        hlt
        times 64 * 512 - ($ - $$) db 0
