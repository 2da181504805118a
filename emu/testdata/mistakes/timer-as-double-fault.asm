; Takes the timer for a double fault, in a handler that ends every interrupt and halts.
; note irq-on-exception arrived at vector 8
%include "case.inc"
        begin
        protected_mode
        handlers trap
        put '>'
%ifdef MENDED
        mov al, 0xFF
        out 0x21, al
%endif
        sti
        jmp $
trap:   mov al, 0x20
        out 0x20, al
        stop
        signature
