; Reads too few sectors with its own ATA driver.
; note unread-sector lies in sector 2
; hard disk
%include "case.inc"
        mistake COUNT, 1, 2
        begin
        protected_mode
        put '>'
        mov dx, 0x1F2
        mov esi, command
        mov ecx, 6
send:   outsb
        inc edx
        loop send
        mov edi, 0x100000
        mov bl, COUNT
sector: mov dx, 0x1F7
busy:   in al, dx
        test al, 8
        jz busy
        mov dx, 0x1F0
        mov ecx, 256
        rep insw
        dec bl
        jnz sector
        jmp 0x100000
command: db COUNT, 1, 0, 0, 0xE0, 0x20
        signature
        mov esi, 0x100200
        puts
        stop
        sectors 2
        db 'Kernel', 0
        sectors 3
