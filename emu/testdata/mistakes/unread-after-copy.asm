; Copies a short load to 1 MiB, where its text is then missing.
; note unread-sector at 100400 that lies in sector 3
%include "case.inc"
        mistake COUNT, 2, 3
        begin
        read COUNT, 2, 0x8000
        protected_mode
        put '>'
        mov esi, 0x8000
        mov edi, 0x100000
        mov ecx, 0x1000
        rep movsd
        jmp 0x100000
        signature
        mov esi, 0x100400
        puts
        stop
        sectors 2
        times 64 db 'constant'
        db 'Kernel', 0
        sectors 4
