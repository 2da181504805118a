; Overwrites a routine long before it calls it.
; note overwritten `mov dword [0x7d00], 0` at
%include "case.inc"
        mistake TARGET, late, 0x9000
        begin
        protected_mode
        put '>'
        mov ecx, 700000
        loop $
        mov dword [TARGET], 0
        mov ecx, 700000
        loop $
        call late
        stop
        times 256 - ($ - $$) db 0
late:   jmp near done
        ud2
        times 8 ud2
done:   put 'x'
        ret
        ud2
        signature
