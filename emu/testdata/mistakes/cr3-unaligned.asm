; Has a page directory that is not aligned.
; note bad-table align the table
%include "case.inc"
        mistake DIRECTORY, 0x10120, 0x10000
        begin
        protected_mode
        put '>'
        paging DIRECTORY
        nop
        stop
        signature
