; Reads the pointer to its GDT with the wrong DS.
; note bad-table make `org` and DS agree
%include "case.inc"
        mistake ORIGIN, 0x7C00, 0
        begin
        put '>'
        cli
        lgdt [pointer - ORIGIN]
        mov eax, cr0
        or al, 1
        mov cr0, eax
        jmp 8:done
done:   stop
table:  dq 0, 0x00009A000000FFFF
pointer: dw 15
        dd table
        signature
