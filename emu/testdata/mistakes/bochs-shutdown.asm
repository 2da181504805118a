; Switches the machine off as Bochs wants it.
; note missing-device port 604h
%include "case.inc"
        mistake PORT, 0xB004, 0x604
        begin
        put 'k'
        mov dx, PORT
        mov ax, 0x2000
        out dx, ax
        stop
        signature
