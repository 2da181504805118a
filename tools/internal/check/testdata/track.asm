; Reads past the end of the first track in one call. Mended, it reads only the sector that it needs.
%include "case.inc"
        begin
        zero ds, es, ss
again:  mov cx, 0x0001
%ifdef MENDED
        mov ax, 0x0201
%else
        mov ax, 0x0214
%endif
        mov bx, 0x8000
        mov dh, 0
        int 0x13                        ; finding track
        jc again
        mov al, [0x8000 + 510]
        finish
        signature
