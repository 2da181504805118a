; Paints with the mouse: bootlab run paint.asm --web
; The left button paints and the right one erases. The keys 1 to 7 pick a colour, and each plays a note.

        org     0x7C00

WIDTH   equ     320
HEIGHT  equ     200
BRUSH   equ     4                       ; pixels along its side
PAPER   equ     1
LEFT    equ     1
RIGHT   equ     2

        xor     ax, ax
        mov     ds, ax
        mov     es, ax
        mov     ss, ax
        mov     sp, 0x7C00
        cld
        mov     ax, 0x0013              ; 320x200 in 256 colours
        int     0x10

        mov     ax, 0xC205              ; set the mouse up, with packets of three bytes
        mov     bh, 3
        int     0x15
        mov     ax, 0xC207              ; the BIOS is to call ES:BX with each
        mov     bx, on_packet
        int     0x15

        mov     ax, 0xA000
        mov     es, ax
        xor     di, di
        mov     al, PAPER
        mov     cx, WIDTH * HEIGHT
        rep stosb
        call    invert_pointer
        mov     ax, 0xC200              ; switch it on
        mov     bh, 1
        int     0x15

next_key:
        xor     ax, ax
        int     0x16
        sub     al, '0'
        jz      next_key
        cmp     al, 7
        ja      next_key
        add     al, 8                   ; the bright colours
        mov     [colour], al
        call    beep
        jmp     next_key

; Plays a note for a tenth of a second. It is higher for a higher colour.
beep:
        mov     al, 0xB6                ; timer 2 makes a square wave
        out     0x43, al
        mov     al, 0
        out     0x42, al
        mov     al, 21
        sub     al, [colour]
        out     0x42, al
        in      al, 0x61
        or      al, 3
        out     0x61, al
        mov     ah, 0x86                ; wait for CX:DX microseconds
        mov     cx, 100000 >> 16
        mov     dx, 100000 & 0xFFFF
        int     0x15
        in      al, 0x61
        and     al, ~3
        out     0x61, al
        ret

; The stack has the packet's status, X and Y. The status has the buttons, and the signs of X and Y.
on_packet:
        push    bp
        mov     bp, sp
        pusha
        push    ds
        push    es
        push    0
        pop     ds
        push    0xA000
        pop     es
        cld
        call    invert_pointer
        mov     dl, [bp + 12]

        mov     al, [bp + 10]
        bt      dx, 4
        sbb     ah, ah
        mov     bx, x
        mov     cx, WIDTH - BRUSH
        call    move
        mov     al, [bp + 8]
        bt      dx, 5
        sbb     ah, ah
        neg     ax                      ; a mouse counts upwards
        mov     bx, y
        mov     cx, HEIGHT - BRUSH
        call    move

        mov     al, [colour]
        test    dl, LEFT
        jnz     .paint
        mov     al, PAPER
        test    dl, RIGHT
        jz      .done
.paint: mov     ah, 0
        call    stamp
.done:  call    invert_pointer
        pop     es
        pop     ds
        popa
        pop     bp
        retf

; Adds AX to the word at BX, which stays from 0 to CX.
move:
        add     ax, [bx]
        jns     .above
        xor     ax, ax
.above: cmp     ax, cx
        jbe     .store
        mov     ax, cx
.store: mov     [bx], ax
        ret

invert_pointer:
        mov     ax, 0xFF00 | (PAPER ^ 15)
        ; falls through

; Makes each pixel under the brush (pixel AND AH) XOR AL.
stamp:
        imul    di, [y], WIDTH
        add     di, [x]
        mov     si, BRUSH
.row:   mov     cx, BRUSH
.pixel: and     [es:di], ah
        xor     [es:di], al
        inc     di
        loop    .pixel
        add     di, WIDTH - BRUSH
        dec     si
        jnz     .row
        ret

x:      dw      WIDTH / 2
y:      dw      HEIGHT / 2
colour: db      14

        times   510 - ($ - $$) db 0
        dw      0xAA55
