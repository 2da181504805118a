; An MBR that starts the partition at sector 63 as the least helpful BIOS would:
; with its parameter block overwritten, odd registers, the direction flag set,
; dirty memory, entry at 07C0:0000, and two disk reads in three failing.

        org 0x0600

        xor ax, ax
        mov ds, ax
        mov es, ax
        mov si, 0x7C00
        mov di, $$
        mov cx, 256
        cld
        rep movsw
        jmp 0:moved

moved:  mov ax, 0x0201
        mov bx, 0x7C00
        mov cx, 1
        mov dh, 1
        int 0x13
        mov al, 0xA5
        mov di, 0x7C0B
        mov cx, 0x3E - 0x0B
        rep stosb
        mov di, 0x7E00
        mov cx, 0x8000
        rep stosb

        mov eax, flaky
        xchg eax, [0x13 * 4]
        mov [bios], eax

        mov ax, 0x9123
        mov ds, ax
        mov es, ax
        mov ss, ax
        mov bx, ax
        mov cx, ax
        mov si, ax
        mov di, ax
        mov bp, ax
        std
        jmp 0x07C0:0

flaky:  cmp ah, 0x02
        jne .pass
        dec byte [cs:countdown]
        jz .read
        mov ax, 0x8000                  ; timeout
        sti
        stc
        retf 2
.read:  mov byte [cs:countdown], 3
.pass:  jmp far [cs:bios]

countdown: db 3
bios:      dd 0
