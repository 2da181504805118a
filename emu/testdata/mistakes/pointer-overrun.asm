; Fills a buffer past its end, and so the pointer behind it.
; note overwritten jumped to 414141, through a pointer
%include "case.inc"
        mistake SIZE, 11, 8
        begin
        protected_mode
        put '>'
        mov edi, buffer
        mov ecx, SIZE
        mov al, 'A'
        rep stosb
        mov eax, [action]
        call eax
        stop
done:   ret
buffer: times 8 db 0
action: dd done
        signature
