; The HPET, ACPI's registers and timer, and fw_cfg.
%include "probe.inc"

HPET    equ     0xFED00000
CONFIG  equ     HPET + 0x10
STATUS  equ     HPET + 0x20
COUNTER equ     HPET + 0xF0
TIMER0  equ     HPET + 0x100
TIMER1  equ     HPET + 0x120
COMPARE equ     8
MS      equ     100000                  ; counts

%macro peek 1-*
%rep %0
        each    {mov eax, [dword fs:%1]}, {show eax}
%rotate 1
%endrep
%endmacro

%macro poke 2
        mov     dword [dword fs:%1], %2
%endmacro

%macro out16 2
        each    {mov dx, %1}, {mov ax, %2}, {out dx, ax}
%endmacro

%macro in16 1-*
%rep %0
        each    {mov dx, %1}, {in ax, dx}, {show ax}
%rotate 1
%endrep
%endmacro

; item SELECTOR, SIZE shows an item of fw_cfg.
%macro item 2
        out16   0x510, %1
        each    {mov cx, %2}, {call show_item}
%endmacro

; FS gets a limit of 4 GiB.
        cli
        lgdt    [gdt_pointer]
        each    {mov eax, cr0}, {or al, 1}, {mov cr0, eax}, {mov bx, 8}, {mov fs, bx}, {and al, ~1}, {mov cr0, eax}
        mov     dword [4 * 0x08], on_irq
        mov     dword [4 * 0x70], on_irq
        mov     dword [4 * 0x71], on_sci
        send    0x21, 0xFF

        line    "HPET at rest"
        peek    HPET, HPET + 4, CONFIG, STATUS, COUNTER, COUNTER + 4
        line    "a timer at rest"
        peek    TIMER1, TIMER1 + 4, TIMER1 + COMPARE, TIMER1 + COMPARE + 4
        line    "a stopped counter keeps its value"
        poke    COUNTER, 0x12345678
        poke    COUNTER + 4, 1
        peek    COUNTER, COUNTER + 4
        poke    COUNTER, 0
        poke    COUNTER + 4, 0
        line    "32 bits"
        poke    TIMER0, 0x100
        peek    TIMER0, TIMER0 + COMPARE, TIMER0 + COMPARE + 4

        line    "every 80 ms, in place of the 8254"
        poke    TIMER0, 0x14C
        poke    TIMER0 + COMPARE, 80 * MS
        peek    TIMER0
        poke    CONFIG, 3
        send    0x20, 0x11              ; forget the 8254's last request
        send    0x21, 0x08, 0x04, 0x01, 0xFA
        each    {call await}, {call await}, {call await}
        peek    TIMER0 + COMPARE, STATUS
        poke    TIMER0, 0x100

        line    "once, by level, in place of the clock"
        poke    TIMER1, 0x102
        poke    TIMER1 + COMPARE, 300 * MS
        poke    TIMER1, 0x106
        send    0xA1, 0xFC
        call    await
        peek    STATUS
        poke    STATUS, 2
        peek    STATUS, TIMER1 + COMPARE
        poke    TIMER1, 0x100

        line    "ACPI at rest"
        in16    0x602, 0x604
        line    "ACPI mode on and off"
        send    0xB2, 0xF1
        in16    0x604
        send    0xB2, 0xF0
        in16    0x604
        send    0xB2, 0xF1

        line    "ACPI's timer in 10 ms, by thousands"
        each    {mov dx, 0x608}, {in eax, dx}, {mov ebx, eax}, {mov ecx, [dword fs:COUNTER]}, {add ecx, 10 * MS}
.wait:  each    {cmp [dword fs:COUNTER], ecx}, {jb .wait}
        each    {in eax, dx}, {sub eax, ebx}, {and eax, 0xFFFFFF}, {add eax, 500}, {xor edx, edx}, {mov ebx, 1000}, {div ebx}, {show eax}

        line    "its carry interrupts"
        out16   0x600, 1
        in16    0x600
        out16   0x602, 1
        each    sti, hlt, cli
        in16    0x600
        each    {mov dx, 0x608}, {in eax, dx}, {and eax, 0xFF7F0000}, {show eax}

        line    "fw_cfg's signature"
        item    0, 6
        line    "memory"
        item    3, 8
        line    "processors"
        item    5, 2
        item    0x0F, 2
        line    "the timer's override, and no such item"
        item    0x8002, 4
        item    0x1234, 2
        jmp     done

; Sleeps until an interrupt, and shows the counter in milliseconds.
await:  each    sti, hlt, cli
        each    {mov eax, [dword fs:COUNTER]}, {xor edx, edx}, {mov ebx, MS}, {div ebx}, {show eax}
        ret

on_sci: pusha
        in16    0x600
        out16   0x600, 1
        popa
on_irq: each    {push ax}, {mov al, 0x20}, {out 0xA0, al}, {out 0x20, al}, {pop ax}
        iret

show_item:
        read    0x511
        loop    show_item
        ret

gdt:    dq      0, 0x00CF92000000FFFF
gdt_pointer:
        dw      $ - gdt - 1
        dd      gdt

done:   finish
