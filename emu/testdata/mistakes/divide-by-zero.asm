; Divides by zero, and halts in its handler.
; note fatal-fault handler for a divide error
; note fatal-fault `div ecx` at
%include "case.inc"
        mistake DIVISOR, 0, 1
        begin
        protected_mode
        handlers trap
        put '>'
        mov ecx, DIVISOR
        xor edx, edx
        div ecx
        stop
trap:   pusha
        call panic
panic:  put '!'
        jmp $
        signature
