; Takes the sectors a track from INT 13h function 8, which describes the drive and not the disk.
; On a 720K disk (--format 720k) it asks for sector 13 of a 9-sector track.
; note disk-error sector 13 was asked for, and a track has 9
        org 0x7C00
        xor ax, ax
        mov ds, ax
        mov es, ax
        mov ss, ax
        mov sp, 0x7C00
        cld
        push dx
        mov ah, 8
        int 0x13
        pop dx
        xor ax, ax
        mov es, ax
%ifdef MENDED
        mov cl, 9
%else
        and cl, 0x3F
%endif
        mov ax, 12
        div cl
        mov dh, al
        mov cl, ah
        inc cl
        xor ch, ch
        mov bx, 0x7E00
        mov ax, 0x0201
        int 0x13
        mov si, 0x7E00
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
failed: db "Disk error", 0
        times 510 - ($ - $$) db 0
        dw 0xAA55
        times 12 * 512 - ($ - $$) db 0
        db "Loaded", 0
        times 737280 - ($ - $$) db 0
