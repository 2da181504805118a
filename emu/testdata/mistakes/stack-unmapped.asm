; Has its stack above what it has mapped.
; note no-ram where no memory is mapped
%include "case.inc"
        mistake STACK, 0x800000, 0x90000
        begin
        protected_mode
        handlers trap
        paging 0x10000
        put '>'
        mov esp, STACK
        push eax
trap:   stop
        signature
