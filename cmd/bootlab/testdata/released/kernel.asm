; A second stage that needs no boot sector of its own:
;
;     bootlab build --kernel kernel.asm -o disk.img
;
; The loader starts it at 1000:0000, with DS = CS and the boot drive in DL.

        cpu 8086
        org 0

        mov si, greeting
        call print
        mov si, floppy
        test dl, dl
        jns .named
        mov si, hard_disk
.named: call print
.halt:  cli
        hlt
        jmp .halt

; Prints the zero-ended text at SI.
print:  lodsb
        test al, al
        jz .done
        mov ah, 0x0E
        xor bx, bx
        int 0x10
        jmp print
.done:  ret

greeting:  db "Kernel loaded from a ", 0
floppy:    db "floppy", 13, 10, 0
hard_disk: db "hard disk", 13, 10, 0
