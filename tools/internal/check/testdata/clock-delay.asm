; Waits for the tick count to be 3, as if the machine had been switched on at midnight.
%include "case.inc"
        begin
        zero ds, es, ss
%ifdef MENDED
        mov bx, [0x46C]
%else
        xor bx, bx
%endif
        add bx, 3
        sti
delay:  cmp [0x46C], bx                 ; finding clock
        jne delay
        mov al, 'k'
        finish
        signature
