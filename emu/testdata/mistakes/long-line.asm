; Reads a line into a buffer on its stack that is too short for it.
; note overwritten `stosb` at
; keys abcdefghijklmnopqrstuvwxyz<enter>
%include "case.inc"
        mistake SIZE, 16, 64
        begin
        put '>'
        call line
        stop
line:   sub sp, SIZE
        mov di, sp
key:    mov ah, 0
        int 0x16
        cmp al, 13
        je done
        cmp di, 0x7C00
        jae key
        stosb
        jmp key
done:   add sp, SIZE
        ret
        signature
