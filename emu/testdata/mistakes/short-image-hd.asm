; The image is two sectors long, and the program reads 16. As a hard disk in QEMU, the read fails with status 0Ch.
; Assemble with nasm and run the 1,024-byte file with --drive hd.
; note short-image past the end of the image file, which has 2 sectors
; hard disk
        org 0x7C00
        jmp short start
        times 0x3E - ($ - $$) db 0
start:  jmp 0:main
main:   xor ax, ax
        mov ds, ax
        mov es, ax
        mov ss, ax
        mov sp, 0x7C00
        cld
again:  mov ax, 0x0200 + 16
        mov cx, 2
        xor dh, dh
        mov bx, 0x1000
        int 0x13
        mov si, good
        jnc show
        mov si, failed
show:   call puts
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
good:   db "Loaded", 0
failed: db "Disk error", 0
        times 510 - ($ - $$) db 0
        dw 0xAA55
%ifdef MENDED
        times 16 * 512 db 1
%else
        times 512 db 1
%endif
