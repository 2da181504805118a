; Prints each packet of the mouse on port E9. -D HOW chooses how the guest gets them.
        org     0x7C00
%macro kbc 2
        mov     al, %1
        out     0x64, al
        mov     al, %2
        out     0x60, al
%endmacro
%macro command 1-*
%rep %0
        kbc     0xD4, %1
        call    take
%rotate 1
%endrep
%endmacro

%ifidn HOW, poll
        cli
        command 0xF3, 200, 0xF3, 100, 0xF3, 80, 0xF4
next:   call    take
        call    print
        jmp     next
%elifidn HOW, remote
        cli
        command 0xF0
next:   command 0xEB
        call    take
        mov     bl, al
        call    take
        mov     bh, al
        call    take
        mov     cl, al
        or      al, bh
        jz      next
        mov     al, bl
        call    print
        mov     al, bh
        call    print
        mov     al, cl
        call    print
        jmp     next
%elifidn HOW, irq
        cli
        command 0xF3, 200, 0xF3, 200, 0xF3, 80, 0xF4
        mov     dword [0x74 * 4], irq
        kbc     0x60, 0x43
        sti
next:   hlt
        jmp     next
irq:    in      al, 0x60
        call    print
        mov     al, 0x20
        out     0xA0, al
        out     0x20, al
        iret
%else
%ifnidn HOW, off
        mov     ax, 0xC205
        mov     bh, 3
        int     0x15
        mov     ax, 0xC207
        mov     bx, handler
        int     0x15
        mov     ax, 0xC200
        mov     bh, 1
        int     0x15
%endif
%ifidn HOW, spin
        jmp     $
%endif
next:   mov     ah, 0
        int     0x16
        call    print
        jmp     next
handler: mov    bp, sp
        mov     al, [bp + 10]
        call    print
        mov     al, [bp + 8]
        call    print
        mov     al, [bp + 6]
        call    print
        retf
%endif

take:   in      al, 0x64
        test    al, 1
        jz      take
        in      al, 0x60
        ret

print:  aam     16
        xchg    al, ah
        call    .digit
        mov     al, ah
        call    .digit
        mov     al, " "
        out     0xE9, al
        ret
.digit: cmp     al, 10
        sbb     al, 0x69
        das
        out     0xE9, al
        ret

        times   510 - ($ - $$) db 0
        dw      0xAA55
