; What the probes of the ATA ports share. They use the primary channel, unless they change `base`.
%include "probe.inc"

BUFFER  equ     0x1000
TABLE   equ     0x0600                  ; of the bus master
MASTER  equ     0xC000

; put OFFSET, BYTE... writes successive registers of the task file.
%macro put 2-*
        call    put_registers
        db      %0 - 1, %{1:-1}
%endmacro

; command COMMAND, COUNT, LOW, MIDDLE, HIGH, SELECT gives one, and shows what `await` does.
%macro command 6
        put     6, %6
        put     2, %2, %3, %4, %5, %6, %1
        call    await
%endmacro

%macro receive 1                        ; WORDS
        each    {mov di, BUFFER}, {mov dx, [base]}, {mov cx, %1}, {rep insw}, {call await}
%endmacro

%macro transmit 2                       ; ADDRESS, WORDS
        each    {mov si, %1}, {mov dx, [base]}, {mov cx, %2}, {rep outsw}, {call await}
%endmacro

; region INDEX, ADDRESS, SIZE sets an entry of the bus master's table. Bit 31 of SIZE marks the last.
%macro region 3
        each    {mov dword [TABLE + 8 * %1], %2}, {mov dword [TABLE + 8 * %1 + 4], %3}
%endmacro
LAST    equ     1 << 31

        mov     dword [0x76 * 4], interrupted
        mov     dword [0x77 * 4], interrupted
        send    0xA1, 0x0E
        each    {mov eax, 0x80000904}, {mov dx, 0xCF8}, {out dx, eax}, {mov dl, 0xFC}, {mov al, 7}, {out dx, al}
        each    {mov eax, TABLE}, {mov dx, MASTER + 4}, {out dx, eax}
        jmp     channel

put_registers:
        pop     si
        lodsw
        movzx   cx, al
        movzx   dx, ah
        add     dx, [base]
.next:  each    outsb, {inc dx}, {loop .next}
        jmp     si

; await shows the status once the drive is not busy, and then how many interrupts have come.
await:  mov     dx, [base]
        add     dx, 0x206
.busy:  each    {in al, dx}, {test al, al}, {js .busy}
        mov     cx, 20
.delay: each    {in al, dx}, {loop .delay}
        sub     dx, 0x1FF
        in      al, dx
        mov     ah, al
        mov     al, 0
        xchg    al, [interrupts]
        show    ax
        ret

; show_registers adds those from the error register to the select register.
show_registers:
        mov     dx, [base]
        mov     cx, 6
.next:  each    {inc dx}, {in al, dx}, {show al}, {loop .next}
        ret

; run_master starts the bus master with the command in AL, and shows its status when the drive has no more data.
run_master:
        each    {mov dx, MASTER}, {out dx, al}
        mov     dx, 0x3F6
.busy:  each    {in al, dx}, {test al, 0x88}, {jnz .busy}
        call    await
        read    MASTER + 2
        send    MASTER, 0
        send    MASTER + 2, 6
        read    MASTER + 2
        ret

interrupted:
        each    {push ax}, {inc byte [cs:interrupts]}, {mov al, 0x20}, {out 0xA0, al}, {out 0x20, al}, {pop ax}
        iret

base:   dw      0x1F0
interrupts: db  0
channel:
