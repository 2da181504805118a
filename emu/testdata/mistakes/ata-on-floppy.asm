; Waits for an ATA drive, having booted from a floppy.
; note missing-device --drive hd
%include "case.inc"
        begin
        put '>'
        mov dx, 0x1F7
poll:   in al, dx
%ifdef MENDED
        test al, al
        jz none
%endif
        test al, 0x40
        jz poll
none:   stop
        signature
