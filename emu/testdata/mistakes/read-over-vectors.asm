; Reads a sector to 0000:0000, and then calls the BIOS.
; note overwritten over the interrupt vectors
%include "case.inc"
        mistake BUFFER, 0, 0x8000
        begin
        put '>'
        read 1, 2, BUFFER
        mov ax, 0x0E6B
        int 0x10
        stop
        signature
        times 512 db 0x20
