; Shows a sum of the time stamps at which keys, serial bytes and the mouse's packets came, and echoes keys on port E9.
; -D BLOCK, POLL, SLEEP or BUSY chooses how it waits. The key ! crashes it.
        org     0x7C00
        xor     ax, ax
        mov     ds, ax
        mov     es, ax
        mov     ax, 0xC205
        mov     bh, 3
        int     0x15
        mov     ax, 0xC207
        mov     bx, on_mouse
        int     0x15
        mov     ax, 0xC200
        mov     bh, 1
        int     0x15

next:
%ifndef BLOCK
%ifdef SLEEP
        hlt
%elifdef BUSY
        mov     cx, 300
.work:  add     [0x600], cx
        loop    .work
%endif
        mov     dx, 0x3FD
        in      al, dx
        test    al, 1
        jz      .no_byte
        mov     dl, 0xF8
        in      al, dx
        call    stamp
.no_byte:
        mov     ah, 1
        int     0x16
        jz      next
%endif
        mov     ah, 0
        int     0x16
        cmp     al, '!'
        je      crash
        call    stamp
        out     0xE9, al
        jmp     next

crash:  lidt    [no_table]
        int3

on_mouse:
        call    stamp
        retf

stamp:  pushf
        cli
        pushad
        push    es
        push    0xB800
        pop     es
        rdtsc
        imul    edx, [cs:sum], 31
        add     edx, eax
        mov     [cs:sum], edx
        mov     di, 5 * 160
        mov     cx, 8
.digit: rol     edx, 4
        mov     al, dl
        and     al, 15
        add     al, 'A'
        mov     [es:di], al
        add     di, 2
        loop    .digit
        pop     es
        popad
        popf
        ret

sum:     dd     0
no_table: dw    0, 0, 0

        times   510 - ($ - $$) db 0
        dw      0xAA55
