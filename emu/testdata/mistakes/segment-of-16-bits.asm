; Enters 32-bit code through a descriptor that lacks the D bit.
; note wrong-bits 32-bit code, but ran as 16-bit
%include "case.inc"
        mistake FLAGS, 0x8F, 0xCF
        begin
        put '>'
        mov byte [gdt + 14], FLAGS
        protected_mode
        stop
        signature
