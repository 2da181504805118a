; Has padding between the limit and the base of its IDT, as a C struct that is not packed.
; note bad-table the IDT's base, 60000000, lies where there is no RAM
%include "case.inc"
        begin
        protected_mode
        handlers trap
        put '>'
        lidt [pointer]
        int 0x30
        stop
trap:   iret
pointer: dw 511
%ifndef MENDED
        dw 0
%endif
        dd 0x6000
        signature
