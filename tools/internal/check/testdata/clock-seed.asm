; Seeds a shift register with the tick count, and draws until it gets an odd number. From 0 it never does.
%include "case.inc"
        begin
        zero ds, es, ss
        int 0x1A                        ; finding clock
%ifdef MENDED
        or dl, 1
%endif
draw:   shl dx, 1
        jnc keep
        xor dx, 0x2D
keep:   test dl, 1
        jz draw
        mov al, 'k'
        finish
        signature
