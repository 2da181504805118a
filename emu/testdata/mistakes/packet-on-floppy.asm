; Is a hard disk's boot sector, which needs the extensions, on a floppy.
; note disk-error --drive hd
%include "case.inc"
        begin
        mov ah, 0x41
        mov bx, 0x55AA
        int 0x13
%ifdef MENDED
        read 1, 2, 0x8000
%endif
        jnc done
        put 'E'
done:   put '.'
        stop
        signature
        sectors 2
