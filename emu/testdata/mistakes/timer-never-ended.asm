; Never ends the timer's interrupt, which holds back the keyboard's.
; note stuck-irq IRQ 0 (the timer) is still in service
; keys <wait1s>abc
%include "case.inc"
        begin
        protected_mode
        handlers irq
        move_pics
        put '>'
        sti
        jmp $
irq:    push eax
        in al, 0x60
%ifdef MENDED
        mov al, 0x20
        out 0x20, al
%endif
        pop eax
        iret
        signature
