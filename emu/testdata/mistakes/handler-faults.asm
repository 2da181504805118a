; Has a handler for page faults that causes one itself.
; note fatal-fault cannot read address 0x800000
%include "case.inc"
        mistake ADDRESS, 0x800000, 0x8000
        begin
        protected_mode
        handlers trap
        paging 0x10000
        mov esp, 0x400000
        put '>'
        mov eax, [ADDRESS]
        stop
trap:   cmp esp, 0x3FFF00
        jb halt
        mov eax, [0xC00000]
halt:   stop
        signature
