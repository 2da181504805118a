; 64-bit arithmetic for an 8086.
;
; The left operand and the result are in DX:CX:BX:AX. The routines are far, and
; keep only BP and DS. Each is copied into a program on its own, so none may
; name another. LEFT, DIVISOR and REMAINDER are scratch words in low memory.

        cpu 8086

%macro store 1
        mov [%1], ax
        mov [%1+2], bx
        mov [%1+4], cx
        mov [%1+6], dx
%endmacro

; Two's complement of four words, the lowest first.
%macro negate 4
        not %4
        not %3
        not %2
        neg %1
        sbb %2, -1
        sbb %3, -1
        sbb %4, -1
%endmacro

; DX:AX = one word of the left operand times one of the right.
%macro product 2
        mov ax, [LEFT+2*%1]
        mul word [si+2*%2]
%endmacro

; Replaces the bits of %1 that DI selects with those of %2.
%macro merge 2
        mov cx, %1
        xor cx, %2
        and cx, di
        xor %1, cx
%endmacro

; Multiplies by the value at SI.
multiply:
        mov di, bx
        or di, cx
        or di, dx
        or di, [si+2]
        or di, [si+4]
        or di, [si+6]
        jnz .long
        mul word [si]
        mov bx, dx
        mov dx, di
        retf
.long:  store LEFT                      ; the columns are summed in DI:CX:BX:AX, from the top
        mul word [si+6]
        mov di, ax
        product 1, 2
        add di, ax
        product 2, 1
        add di, ax
        product 3, 0
        add di, ax
        product 0, 2
        mov cx, ax
        add di, dx
        product 1, 1
        add cx, ax
        adc di, dx
        product 2, 0
        add cx, ax
        adc di, dx
        product 0, 1
        mov bx, ax
        add cx, dx
        adc di, 0
        product 1, 0
        add bx, ax
        adc cx, dx
        adc di, 0
        product 0, 0
        add bx, dx
        adc cx, 0
        adc di, 0
        mov dx, di
        retf

; Shifts left by SI modulo 64: whole words first, then by rotating each word
; and passing on the bits that came round.
shift_left:
        and si, 63
.words: cmp si, 16
        jb .bits
        mov dx, cx
        mov cx, bx
        mov bx, ax
        xor ax, ax
        sub si, 16
        jmp .words
.bits:  xchg cx, si
        rol ax, cl
        rol bx, cl
        rol si, cl
        rol dx, cl
        mov di, -1
        shl di, cl
        not di
        merge dx, si
        merge si, bx
        merge bx, ax
        not di
        and ax, di
        mov cx, si
        retf

shift_right:
        and si, 63
.words: cmp si, 16
        jb .bits
        mov ax, bx
        mov bx, cx
        mov cx, dx
        xor dx, dx
        sub si, 16
        jmp .words
.bits:  xchg cx, si
        ror ax, cl
        ror bx, cl
        ror si, cl
        ror dx, cl
        mov di, -1
        shr di, cl
        not di
        merge ax, bx
        merge bx, si
        merge si, dx
        not di
        and dx, di
        mov cx, si
        retf

; Divides by the signed value at SI, and leaves the remainder at REMAINDER.
; Where x86-64 would fault, it runs off its end, into a jump that the compiler adds.
divide:
        push dx                         ; has the sign of the remainder
        mov di, dx
        xor di, [si+6]
        push di                         ; and this that of the quotient
        test dx, dx
        jns .copy
        negate ax, bx, cx, dx
.copy:  mov di, ds
        mov es, di
        mov di, DIVISOR
        times 4 movsw
        cmp word [DIVISOR+6], 0
        jns .positive
        negate word [DIVISOR], word [DIVISOR+2], word [DIVISOR+4], word [DIVISOR+6]
.positive:
        mov di, [DIVISOR+2]
        or di, [DIVISOR+4]
        or di, [DIVISOR+6]
        jnz .long

        mov [REMAINDER+2], di           ; a divisor of one word needs four short divisions
        mov [REMAINDER+4], di
        mov [REMAINDER+6], di
        mov si, [DIVISOR]
        test si, si
        jz .fault
        xchg di, ax
        xchg ax, dx
        div si
        xchg ax, cx
        div si
        xchg ax, bx
        div si
        xchg ax, di
        div si
        mov [REMAINDER], dx
        mov dx, cx
        mov cx, bx
        mov bx, di
        jmp .signs

; Long division, a bit at a time, with the remainder in [REMAINDER+6]:BP:DI:SI.
; It starts with as many words of the dividend as are surely below the divisor.
.long:  push bp
        xor bp, bp
        mov di, bp
        mov [REMAINDER+6], bp
        mov si, [DIVISOR+4]
        or si, [DIVISOR+6]
        mov byte [LEFT], 48             ; bits to go
        jz .one_word
        mov byte [LEFT], 32
        mov di, dx
        mov dx, cx
        mov cx, bx
        mov bx, ax
        mov ax, bp
.one_word:
        mov si, dx
        mov dx, cx
        mov cx, bx
        mov bx, ax
        mov ax, bp
.bit:   shl ax, 1
        rcl bx, 1
        rcl cx, 1
        rcl dx, 1
        rcl si, 1
        rcl di, 1
        rcl bp, 1
        rcl word [REMAINDER+6], 1
        push ax
        cmp si, [DIVISOR]
        mov ax, di
        sbb ax, [DIVISOR+2]
        mov ax, bp
        sbb ax, [DIVISOR+4]
        mov ax, [REMAINDER+6]
        sbb ax, [DIVISOR+6]
        jb .smaller
        mov [REMAINDER+6], ax
        sub si, [DIVISOR]
        sbb di, [DIVISOR+2]
        sbb bp, [DIVISOR+4]
        pop ax
        inc ax
        push ax
.smaller:
        pop ax
        dec byte [LEFT]
        jnz .bit
        mov [REMAINDER], si
        mov [REMAINDER+2], di
        mov [REMAINDER+4], bp
        pop bp

.signs: pop di
        test di, di
        js .negative
        test dx, dx                     ; only the lowest number over -1 gives this
        js .fault
        jmp .remainder
.negative:
        negate ax, bx, cx, dx
.remainder:
        pop di
        test di, di
        jns .done
        negate word [REMAINDER], word [REMAINDER+2], word [REMAINDER+4], word [REMAINDER+6]
.done:  retf
.fault:
