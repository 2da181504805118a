; A prompt that writes straight to video memory, and scrolls it. Each line is answered with its length in stars.
        org 0x7C00
ROW     equ 160
LAST    equ 24 * ROW
        mov ax, 3
        int 0x10
        push 0xB800
        pop es
        xor di, di
prompt: mov eax, 0x07200724             ; "$ "
        stosd
        xor si, si
key:    mov ah, 0
        int 0x16
        cmp al, 13
        je answer
        mov ah, 0x07
        stosw
        inc si
        jmp key
answer: call newline
        mov ah, 0x86                    ; a wait must not take the old prompt meanwhile
        mov cx, 2
        xor dx, dx
        int 0x15
        mov cx, si
        mov ax, 0x1E2A
        rep stosw
        call newline
        jmp prompt

newline:
        mov ax, di
        mov cl, ROW
        div cl
        inc al
        mul cl
        mov di, ax
        cmp di, LAST
        jbe .done
        mov ax, 0x0601
        mov bh, 0x07
        xor cx, cx
        mov dx, 0x184F
        int 0x10
        mov di, LAST
.done:  ret
        times 510 - ($ - $$) db 0
        dw 0xAA55
