; Enables interrupts in protected mode before it has an IDT.
; note irq-on-exception use cli before the switch
%include "case.inc"
        begin
        protected_mode
        put '>'
%ifndef MENDED
        sti
%endif
        jmp $
        signature
