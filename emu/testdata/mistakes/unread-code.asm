; Calls a routine in a sector that it has not read.
; note unread-sector ran code at 08200
%include "case.inc"
        mistake COUNT, 1, 3
        begin
        read COUNT, 2, 0x7E00
        put 'a'
        jmp stage
        signature
stage:  call late
        stop
        sectors 3
late:   put 'b'
        ret
        sectors 4
