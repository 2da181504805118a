; Copies its kernel to 1 MiB, where that clears a routine of its own in place of its variables.
; note overwritten ran code at 100040
%include "case.inc"
        mistake VARIABLES, 0x100040, 0x100200
        begin
        read 1, 2, 0x8000
        protected_mode
        mov esi, 0x8000
        mov edi, 0x100000
        mov ecx, 128
        rep movsd
        jmp 0x100000
        signature
        put '>'
        mov edi, VARIABLES
        xor eax, eax
        mov ecx, 16
        rep stosd
        call routine
        stop
        times 512 + 0x40 - ($ - $$) db 0
routine: put 'k'
        ret
        sectors 2
