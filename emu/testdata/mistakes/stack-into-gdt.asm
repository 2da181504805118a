; Lets its stack grow over its GDT.
; note overwritten an entry of its GDT
%include "case.inc"
        mistake STACK, gdt + 24, 0x90000
        begin
        protected_mode
        put '>'
        mov esp, STACK
        push 0
        push 0
        mov ax, 16
        mov ds, ax
        stop
        signature
