; Keeps a table of sector numbers at 20000h and loads a file from 1FC00h upward. The third sector overwrites the table.
; note overwritten from sector 4 to 20000-201FF
        org 0x7C00
        jmp short start
        times 0x3E - ($ - $$) db 0
start:  jmp 0:main
main:   xor ax, ax
        mov ds, ax
        mov es, ax
        mov ss, ax
        mov sp, 0x7C00
        cld
%ifdef MENDED
        mov ax, 0x3000
%else
        mov ax, 0x2000
%endif
        mov es, ax
        xor bx, bx
        mov cx, 2
        call read
        mov ax, 0x1FC0
        mov es, ax
        xor si, si
next:
%ifdef MENDED
        mov ax, 0x3000
%else
        mov ax, 0x2000
%endif
        mov ds, ax
        lodsw
        mov cx, ax
        jcxz done
        call read
        mov ax, es
        add ax, 32
        mov es, ax
        jmp next
done:   jmp 0x2020:0
read:   mov ax, 0x0201
        xor dh, dh
        int 0x13
        ret
        times 510 - ($ - $$) db 0
        dw 0xAA55
        dw 3, 4, 5, 6, 0
        times 5 * 512 - ($ - $$) db 0
        mov ax, 0x0E4B
        int 0x10
        cli
        hlt
