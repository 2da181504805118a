; Draws at B800h, as if that were a segment.
; note no-output halted
%include "case.inc"
        mistake SCREEN, 0xB800, 0xB8000
        begin
        protected_mode
        mov word [SCREEN], 0x0F4B
        stop
        signature
