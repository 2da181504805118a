; Counts sectors from 0, and waits for a key after the error.
; note disk-error count from 1
%include "case.inc"
        mistake FIRST, 0, 1
        begin
        read 1, FIRST, 0x8000
        jnc done
        put 'E'
        mov ah, 0
        int 0x16
done:   put 'k'
        stop
        signature
