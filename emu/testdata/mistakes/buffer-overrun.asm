; Fills a local buffer past its end.
; note overwritten returned to 414141
; note overwritten `rep stosb` at
%include "case.inc"
        mistake SIZE, 19, 16
        begin
        protected_mode
        put '>'
        call work
        stop
work:   sub esp, 16
        mov edi, esp
        mov ecx, SIZE
        call fill
        add esp, 16
        ret
fill:   mov al, 'A'
        rep stosb
        ret
        signature
