; Two processors pay into one account without a lock. Most runs print 120, and some lose a payment:
;
;       bootlab test race.asm --seeds 100
;
; With -D LOCKED every seed prints 120.

        org     0x7C00

APIC_COMMAND    equ 0xFEE00300
INIT_OTHERS     equ 0xC4500
START_OTHERS    equ 0xC4600             ; the low byte is the page at which they start
START_PAGE      equ 0x8000
FAR_JUMP        equ 0xEA
CODE            equ 0x08
DATA            equ 0x10
DEBUG_CONSOLE   equ 0xE9

        jmp     short entry
        nop
        times   0x3E - ($ - $$) db 0    ; room for disk parameters
entry:  jmp     0:start
start:  cli
        xor     ax, ax
        mov     ds, ax
        mov     byte [START_PAGE], FAR_JUMP
        mov     dword [START_PAGE + 1], second_start
        mov     ebx, first
        jmp     protect

second_start:
        mov     ebx, second

; protect enters protected mode, and goes on at EBX.
protect:
        lgdt    [cs:gdtr]
        mov     eax, cr0
        or      al, 1
        mov     cr0, eax
        jmp     CODE:.flat
        bits    32
.flat:  mov     eax, DATA
        mov     ds, eax
        mov     ss, eax
        jmp     ebx

first:  mov     esp, 0x7000
        mov     dword [APIC_COMMAND], INIT_OTHERS
        mov     dword [APIC_COMMAND], START_OTHERS | START_PAGE >> 12
        mov     edx, 100
        call    pay
.wait:  pause
        cmp     byte [paid], 0
        je      .wait
        mov     eax, [balance]
        call    print_number
        mov     al, 10
        out     DEBUG_CONSOLE, al
        jmp     stop

second: mov     esp, 0x6000
        mov     edx, 20
        call    pay
        mov     byte [paid], 1
stop:   hlt
        jmp     stop

; pay adds EDX to the balance.
pay:
%ifdef LOCKED
        lock add [balance], edx
%else
        mov     eax, [balance]
        add     eax, edx
        mov     [balance], eax
%endif
        ret

; print_number prints EAX in decimal.
print_number:
        xor     edx, edx
        mov     ecx, 10
        div     ecx
        test    eax, eax
        jz      .digit
        push    edx
        call    print_number
        pop     edx
.digit: lea     eax, [edx + "0"]
        out     DEBUG_CONSOLE, al
        ret

        align   4
balance: dd     0
paid:   db      0

        align   8
gdt:    dq      0
        dq      0x00CF9A000000FFFF      ; code and data, both flat
        dq      0x00CF92000000FFFF
gdtr:   dw      $ - gdt - 1
        dd      gdt

        times   510 - ($ - $$) db 0
        dw      0xAA55
