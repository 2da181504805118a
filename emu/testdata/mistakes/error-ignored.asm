; Loses its drive number, and jumps to what it has failed to read.
; note disk-error there is no drive 33h
%include "case.inc"
        begin
%ifndef MENDED
        mov dl, 0x33
%endif
        read 1, 2, 0x8000
        jmp 0x8000
        signature
        put 'k'
        stop
        sectors 2
