; Waits for a Sound Blaster, with no time limit.
; note missing-device waits for port 22Ah (a Sound Blaster
%include "case.inc"
        begin
        put '>'
        mov dx, 0x22A
poll:   in al, dx
        cmp al, 0xAA
%ifdef MENDED
        loopne poll
%else
        jne poll
%endif
        stop
        signature
