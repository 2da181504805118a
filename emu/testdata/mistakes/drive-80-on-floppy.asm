; Takes its drive to be 80h, on a floppy.
; note disk-error --drive hd
%include "case.inc"
        begin
%ifndef MENDED
        mov dl, 0x80
%endif
retry:  read 1, 2, 0x8000
        jc retry
        put 'k'
        stop
        signature
        sectors 2
