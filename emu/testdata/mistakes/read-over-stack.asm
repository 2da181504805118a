; Reads a sector over its own stack.
; note overwritten its return address at 07B
%include "case.inc"
        mistake BUFFER, 0x7A00, 0x8000
        begin
        put '>'
        read 1, 2, BUFFER
        stop
        signature
        times 512 db 0x20
