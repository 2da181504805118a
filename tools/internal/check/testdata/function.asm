; Sets only AL for INT 10h, and so takes AH to be 0.
%include "case.inc"
        begin
%ifdef MENDED
        mov ah, 0
%endif
        mov al, 0x13
        int 0x10                        ; finding registers
        mov bx, 0xA000
        mov es, bx
        mov byte [es:32160], 15
        cli
        hlt
        signature
