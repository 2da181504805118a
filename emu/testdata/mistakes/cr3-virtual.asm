; Gives CR3 the higher-half address of its page directory.
; note bad-table C0010000 lies where there is no RAM
%include "case.inc"
        mistake DIRECTORY, 0xC0010000, 0x10000
        begin
        protected_mode
        paging 0x10000
        put '>'
        mov eax, DIRECTORY
        mov cr3, eax
        nop
        stop
        signature
