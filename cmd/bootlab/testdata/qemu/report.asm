; Tells each port what it finds of the machine, writes its second sector, and ends as END says.
%ifndef END
%define END exit
%endif
org 0x7C00
        xor ax, ax
        mov ds, ax
        mov es, ax
        mov [drive], dl
        mov al, NAME
        call print
        mov al, [drive]
        call print
        mov al, [0x475]         ; hard disks
        call print
        mov si, cmos
next:   lodsb
        out 0x70, al
        in al, 0x71
        call print
        cmp si, raw
        jne next
bytes:  lodsb
        call print
        cmp al, 10
        jne bytes
%ifdef LOADED
        mov esi, LOADED         ; neither machine checks a limit in real mode
loaded: a32 lodsb
        call print
        cmp esi, LOADED + 8
        jne loaded
%endif
%ifdef ECHO
echo:   mov dx, 0x3FD
        in al, dx
        test al, 1
        jz echo
        mov dx, 0x3F8
        in al, dx
        call print
        cmp al, '.'
        jne echo
%endif
        mov ax, 0x0301
        mov bx, 0x7C00
        mov cx, 2
        mov dh, 0
        mov dl, [drive]
        int 0x13
        setc al
        call print
        jmp END

exit:   mov al, 0x10
        out 0xF4, al
        mov dx, 0x501
        mov al, 0xC1
        out dx, al
off:    mov dx, 0x604
        mov ax, 0x2000
        out dx, ax
halt:   cli
        hlt
reset:  mov al, 0xFE
        out 0x64, al
        jmp halt
triple: lidt [nothing]
        int3
again:  mov al, 0x40            ; a free byte of the CMOS memory counts the boots
        out 0x70, al
        in al, 0x71
        inc al
        out 0x71, al
        cmp al, 2
        jb reset
        je triple
        jmp off

; AL goes to COM1, COM2, the debug console at two ports, and the printer.
print:  mov dx, 0x3F8
        out dx, al
        mov dx, 0x2F8
        out dx, al
        out 0xE9, al
        mov dx, 0x403
        out dx, al
        push ax
        mov dx, 0x378
        out dx, al
        mov dx, 0x37A
        mov al, 0x0D
        out dx, al
        dec al
        out dx, al
        pop ax
        ret

cmos:   db 0x30, 0x31, 0x34, 0x35, 0x32, 0x09   ; the size of RAM; the century and the year
raw:    db 0x00, 0x82, 0xFF, 0x1B, 13, 'x', 13, 10
drive:  db 0
nothing: times 6 db 0
times 510 - ($ - $$) db 0
dw 0xAA55
