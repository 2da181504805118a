; Sets a graphics mode, and draws with the wrong segment.
; note no-output halted
%include "case.inc"
        mistake SCREEN, 0x0A00, 0xA000
        begin
        mov ax, 0x13
        int 0x10
        push SCREEN
        pop es
        mov byte [es:160], 15
        stop
        signature
