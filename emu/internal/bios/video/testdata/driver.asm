; Carries out the steps that follow this sector on the disk, so that a test can put the same
; questions to QEMU and to our card and BIOS. A step is an operation and eight registers, padded
; to 32 bytes. The registers after each step go to port E9.
        org 0x7C00
COM1    equ 0x3F8
SECTOR  equ 0x7E00
STEP    equ 32

        xor ax, ax
        mov ds, ax
        mov ss, ax
        mov sp, 0x7C00
        cld
next_sector:
        inc word [packet.sector]
        mov ah, 0x42
        mov dl, 0x80
        mov si, packet
        int 0x13
        mov word [step], SECTOR
next_step:
        mov si, [step]
        cmp si, SECTOR + 512
        je next_sector
        add word [step], STEP
        mov bx, [si]
        add bx, bx
        mov bx, [operations + bx]
        mov [operation], bx
        mov ax, [si + 2]
        mov bx, [si + 4]
        mov cx, [si + 6]
        mov dx, [si + 8]
        mov di, [si + 12]
        mov bp, [si + 14]
        mov es, [si + 16]
        mov si, [si + 10]
        call [operation]
        push es
        push bp
        push di
        push si
        push dx
        push cx
        push bx
        push ax
        mov si, sp
        mov cx, 16
        mov dx, 0xE9
        rep outsb
        add sp, 16
        jmp next_step

quit:   out 0xF4, al
video:  int 0x10
        ret
output: out dx, al
        ret
input:  in al, dx
        ret
store:  mov [es:di], al
        ret
load:   mov al, [es:di]
        ret
noise:  imul ax, ax, 25173              ; CX bytes at ES:DI, from the seed in AX
        add ax, 13849
        mov [es:di], ah
        inc di
        loop noise
        ret
digest: imul ax, ax, 31                 ; of CX bytes at ES:DI
        add al, [es:di]
        inc di
        loop digest
        ret
screenshot:
        pusha                           ; holds still until the test has its picture
        mov dx, COM1
        out dx, al
        mov dl, (COM1 + 5) & 0xFF
.wait:  in al, dx
        test al, 1
        jz .wait
        mov dx, COM1
        in al, dx
        popa
        ret

operations:
        dw quit, video, output, input, store, load, noise, digest, screenshot
packet: dw 16, 1, SECTOR, 0
.sector: dq 0
step:   dw 0
operation: dw 0
        times 510 - ($ - $$) db 0
        dw 0xAA55
