; Clears room for page tables where it has loaded its kernel.
; note overwritten `rep stosd` at
%include "case.inc"
        mistake TABLES, 0x1000, 0x70000
        begin
        read 1, 2, 0x1000
        protected_mode
        put '>'
        mov edi, TABLES
        xor eax, eax
        mov ecx, 1024
        rep stosd
        jmp 0x1000
        signature
        put 'k'
        stop
        sectors 2
