; Ends the keyboard's interrupt, and does not read its port.
; note stuck-irq port 60h
; keys abc
%include "case.inc"
        begin
        protected_mode
        handlers irq
        move_pics
        sti
idle:   hlt
        jmp idle
irq:    push eax
%ifdef MENDED
        in al, 0x60
%endif
        mov al, 0x20
        out 0x20, al
        pop eax
        iret
        signature
