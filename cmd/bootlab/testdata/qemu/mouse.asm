; Switches on the mouse with its wheel, says so on COM2, and waits there for a byte.
; Then it copies BYTES from the keyboard controller to port E9, and exits.
%macro command 1-*
%rep %0
        mov al, 0xD4
        out 0x64, al
        mov al, %1
        out 0x60, al
        call take
%rotate 1
%endrep
%endmacro
org 0x7C00
        cli
        command 0xF3, 200, 0xF3, 100, 0xF3, 80, 0xF4
        mov dx, 0x2F8
        mov al, '?'
        out dx, al
        mov dl, 0xFD
answer: in al, dx
        test al, 1
        jz answer
        mov cx, BYTES
copy:   call take
        out 0xE9, al
        loop copy
        mov al, 0
        out 0xF4, al
        cli                             ; QEMU 10 runs on for a little
        hlt
take:   in al, 0x64
        test al, 1
        jz take
        in al, 0x60
        ret
times 510 - ($ - $$) db 0
dw 0xAA55
