; The stack starts at 8200h, just above the second stage, and a routine with a large local buffer overwrites the stage's code.
; note overwritten `push 0` at
; note overwritten the stack began at 08200
        org 0x7C00
        xor ax, ax
        mov ds, ax
        mov es, ax
        mov ss, ax
        mov sp, 0x7C00
        cld
        mov ax, 0x0201
        mov cx, 2
        xor dh, dh
        mov bx, 0x7E00
        int 0x13
%ifdef MENDED
        mov sp, 0x7C00
%else
        mov sp, 0x8200
%endif
        call work
        jmp stage2
work:   mov cx, 512
.push:  push word 0
        loop .push
        add sp, 1024
        ret
        times 510 - ($ - $$) db 0
        dw 0xAA55
stage2: mov si, text
        call puts
        cli
        hlt
puts:   lodsb
        test al, al
        jz .end
        mov ah, 0x0E
        xor bx, bx
        int 0x10
        jmp puts
.end:   ret
text:   db "Stage two", 0
        times 1024 - ($ - $$) db 0
