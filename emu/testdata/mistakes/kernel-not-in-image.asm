; Runs a second sector that its floppy's image lacks.
; note short-image the guest ran them
%include "case.inc"
        begin
        read 1, 2, 0x8000
        jmp 0x8000
        signature
%ifdef MENDED
        put 'k'
        stop
        sectors 2
%endif
