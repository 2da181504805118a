; Puts its stack in the BIOS.
; note no-ram the stack is at FFF
%include "case.inc"
        mistake SEGMENT_OF_STACK, 0xF000, 0x8000
        begin
        cli
        mov ax, SEGMENT_OF_STACK
        mov ss, ax
        mov sp, 0xFF80
        call work
        put 'k'
        stop
work:   ret
        signature
