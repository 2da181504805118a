; The start of every probe: a boot sector that loads the rest, and macros that report on port E9.
; The probe goes on in real mode with all segments zero, and ends with `finish`.

[warning -prefix-seg]                   ; 64-bit code ignores the ss: that the others need

STACK   equ     0x7000

; line "name" starts a line of the report.
%macro line 1
        call    print_text_%[__BITS__]
        db      10, %1, ":", 0
%endmacro

; show REGISTER... adds registers of any size to the line. It keeps registers and flags.
%macro show 1-*
%rep %0
        mov     [ss:shown], %1
        call    print_shown_%[__BITS__]
%rotate 1
%endrep
%endmacro

; dump ADDRESS, COUNT adds bytes of memory. It changes AL, CX and SI.
%macro dump 2
        mov     esi, %1
        mov     ecx, %2
        call    print_bytes_%[__BITS__]
%endmacro

; each {INSTRUCTION}... runs them in turn.
%macro each 0-*
%rep %0
        %1
%rotate 1
%endrep
%endmacro

; send PORT, BYTE... writes to a port. It changes AL and DX.
%macro send 2-*
        mov     dx, %1
%rep %0 - 1
%rotate 1
        mov     al, %1
        out     dx, al
%endrep
%endmacro

; read PORT... adds a byte from each port to the line.
%macro read 1-*
%rep %0
        mov     dx, %1
        in      al, dx
        show    al
%rotate 1
%endrep
%endmacro

%macro finish 0
        send    0xE9, 10
        send    0xF4, 0
        times   -($ - $$) & 511 db 0
SECTORS equ     ($ - $$) / 512
%endmacro

; printers BITS, AX, SI, SP writes the routines for one width of code.
%macro printers 4
        bits    %1
print_text_%1:
        xchg    %3, [%4]
        push    %2
        pushf
.next:  ss lodsb
        test    al, al
        jz      .done
        out     0xE9, al
        jmp     .next
.done:  popf
        pop     %2
        xchg    %3, [%4]
        ret

print_shown_%1:
        pushf
        push    %2
        push    %3
        mov     al, " "
        out     0xE9, al
        mov     %3, 7
.zero:  cmp     byte [ss:shown + %3], 0
        jne     .byte
        dec     %3
        jnz     .zero
.byte:  xor     al, al
        xchg    al, [ss:shown + %3]
        call    print_byte_%1
        dec     %3
        jns     .byte
        pop     %3
        pop     %2
        popf
        ret

print_bytes_%1:
        mov     al, " "
        out     0xE9, al
.next:  lodsb
        call    print_byte_%1
        loop    .next
        ret

print_byte_%1:
        push    %2
        shr     al, 4
        call    .digit
        pop     %2
.digit: and     al, 15
        cmp     al, 10
        jb      .out
        add     al, "A" - "9" - 1
.out:   add     al, "0"
        out     0xE9, al
        ret
%endmacro

        org     0x7C00
        mov     esp, STACK
        mov     [drive], dl
%ifndef PRELOADED
        mov     ah, 8
        int     0x13
        push    ds
        pop     es
        and     cx, 63
        mov     di, cx                  ; sectors a track; a probe fits in the first cylinder
        mov     si, 1
        mov     bx, 0x7E00
.load:  mov     ax, si
        xor     dx, dx
        div     di
        mov     cx, dx
        inc     cx
        mov     dh, al
        mov     dl, [drive]
        mov     ax, 0x0201
        int     0x13
        add     bx, 512
        inc     si
        cmp     si, SECTORS
        jb      .load
%endif
        jmp     probe

drive:  db      0
shown:  dq      0
        printers 16, ax, si, esp
        times   510 - ($ - $$) db 0
        dw      0xAA55
        printers 32, eax, esi, esp
        printers 64, rax, rsi, rsp
        bits    16
probe:
