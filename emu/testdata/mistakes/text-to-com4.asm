; Prints to a serial port that is not there.
; note missing-device sent 5 characters to port 2E8h (COM4)
%include "case.inc"
        mistake PORT, 0x2E8, 0x3F8
        begin
        mov dx, PORT
        mov si, text
        mov cx, 5
        rep outsb
        stop
text:   db 'Hello'
        signature
