; Ends COM1's interrupt, and does not read the byte.
; note stuck-irq port 3F8h
; serial abc
%include "case.inc"
        begin
        mov word [12 * 4], irq
        mov [12 * 4 + 2], ax
        mov dx, 0x3FC
        mov al, 8
        out dx, al
        mov dx, 0x3F9
        mov al, 1
        out dx, al
        mov al, 0xEF
        out 0x21, al
        sti
idle:   hlt
        jmp idle
irq:
%ifdef MENDED
        mov dx, 0x3F8
        in al, dx
%endif
        mov al, 0x20
        out 0x20, al
        iret
        signature
