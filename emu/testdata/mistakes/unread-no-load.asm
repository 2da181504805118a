; Has grown past one sector, and reads no other.
; note unread-sector only the boot sector was read
%include "case.inc"
        begin
%ifdef MENDED
        read 1, 2, 0x7E00
%endif
        put '>'
        mov si, text
        puts
        mov ah, 0
        int 0x16
        stop
        signature
text:   db 'Hello', 0
