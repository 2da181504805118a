; Has its stack just above its text, and prints what the stack has left there.
; note overwritten used data at
%include "case.inc"
        mistake STACK, 0x7E80, 0x7C00
        begin
        mov sp, STACK
        mov cx, 100
deeper: push word 0x2A
        loop deeper
        add sp, 200
        mov si, text
        puts
        stop
        times 460 - ($ - $$) db 0
text:   db 'The quick brown fox jumps over the lazy dog', 0
        signature
