; The local APIC and the I/O APIC: registers, priorities, the timer, messages to itself, edges and levels.
%define WIDTH 32
%include "kernel.inc"

LOCAL   equ     0xFEE00000
TPR     equ     LOCAL + 0x80
PPR     equ     LOCAL + 0xA0
EOI     equ     LOCAL + 0xB0
LDR     equ     LOCAL + 0xD0
DFR     equ     LOCAL + 0xE0
ISR     equ     LOCAL + 0x110           ; these three words have the vectors 20h to 3Fh
TMR     equ     LOCAL + 0x190
IRR     equ     LOCAL + 0x210
ICR     equ     LOCAL + 0x300
TARGET  equ     LOCAL + 0x310
TIMER   equ     LOCAL + 0x320
LINT0   equ     LOCAL + 0x350
INITIAL equ     LOCAL + 0x380
CURRENT equ     LOCAL + 0x390
DIVIDE  equ     LOCAL + 0x3E0
SELECT  equ     0xFEC00000
WINDOW  equ     SELECT + 0x10
TO_SELF equ     0x40000
LOGICAL equ     0x800
LEVEL   equ     0x8000
MASKED  equ     0x10000
PERIODIC equ    0x20000
COM1_PIN equ    0x10 + 2 * 4

; peek ADDRESS... adds doublewords to the line.
%macro peek 1-*
%rep %0
        mov     eax, [%1]
        show    eax
%rotate 1
%endrep
%endmacro

%macro io_peek 1-*
%rep %0
        mov     dword [SELECT], %1
        peek    WINDOW
%rotate 1
%endrep
%endmacro

%macro io_poke 2
        mov     dword [SELECT], %1
        mov     dword [WINDOW], %2
%endmacro

; take lets a waiting interrupt in. The handler leaves it in service.
%macro take 0
        each    sti, nop, nop, cli
        peek    taken
%endmacro

; transmitter 1 raises COM1's line, and transmitter 0 lowers it.
%macro transmitter 1
        send    0x3F9, 2 * %1
%endmacro

        gate    vector(FREE), CODE, count, 0x8E
        gate    vector(0x21), CODE, count, 0x8E
        gate    vector(2), CODE, count, 0x8E

        line    "base and cpuid"
        each    {mov ecx, 0x1B}, rdmsr
        show    eax
        each    {mov eax, 1}, cpuid, {shr ebx, 24}, {and edx, 1 << 9}
        show    ebx, edx
        line    "as the firmware leaves it"
        peek    LOCAL + 0x20, LOCAL + 0x30, TPR, PPR, LDR, DFR, LOCAL + 0xF0, TIMER, LINT0, LOCAL + 0x360, LOCAL + 0x370, DIVIDE
        mov     dword [LINT0], MASKED

        line    "to itself"
        mov     dword [ICR], TO_SELF | FREE
        peek    IRR, ISR
        take
        peek    IRR, ISR, TMR, PPR
        line    "held back by one in service"
        mov     dword [ICR], TO_SELF | 0x21
        take
        mov     dword [EOI], 0
        take
        peek    ISR, PPR
        mov     dword [EOI], 0
        line    "held back by the task priority"
        mov     dword [TPR], 0x35
        mov     dword [ICR], TO_SELF | FREE
        take
        peek    PPR
        mov     dword [TPR], 0x2F
        take
        each    {mov dword [EOI], 0}, {mov dword [TPR], 0}
        line    "NMI"
        each    {mov dword [ICR], 0x400}, {jmp $ + 2}
        peek    taken, ISR

%macro addressed 2                      ; the destination, and LOGICAL or 0
        mov     dword [TARGET], %1 << 24
        mov     dword [ICR], %2 | FREE
        take
        mov     dword [EOI], 0
%endmacro
        line    "physical"
        addressed 1, 0
        addressed 0, 0
        addressed 0xFF, 0
        mov     dword [LDR], 0x24 << 24
        line    "flat"
        addressed 0x03, LOGICAL
        addressed 0x14, LOGICAL
        mov     dword [DFR], 0x0FFFFFFF
        line    "cluster"
        addressed 0x14, LOGICAL
        addressed 0x21, LOGICAL
        addressed 0x26, LOGICAL
        peek    DFR

        line    "one shot"
        each    {mov dword [DIVIDE], 3}, {mov dword [TIMER], FREE}, {mov dword [INITIAL], 0x108000}
        each    {mov eax, [CURRENT]}, {shr eax, 16}
        show    eax
        each    sti, hlt, cli, {mov dword [EOI], 0}
        peek    taken, CURRENT, INITIAL
        line    "periodic, in sixteenths of the 8254's period"
        send    0x43, 0x34
        send    0x40, 0, 0
        each    {mov dword [DIVIDE], 0xB}, {mov dword [TIMER], PERIODIC | FREE}, {mov dword [INITIAL], 10_000_000}
%rep 3
        each    sti, hlt, cli, {mov dword [EOI], 0}
%endrep
        send    0x43, 0
        each    {in al, 0x40}, {in al, 0x40}, {shr al, 4}
        show    al
        mov     dword [INITIAL], 0
        peek    taken, CURRENT

        line    "I/O APIC"
        io_peek 0, 1, 2, COM1_PIN, COM1_PIN + 1, 0x3E, 0x40
        line    "an edge on a masked pin"
        transmitter 1
        io_poke COM1_PIN, FREE
        take
        line    "an edge"
        transmitter 0
        transmitter 1
        take
        peek    TMR
        mov     dword [EOI], 0
        take
        line    "a level"
        transmitter 0
        io_poke COM1_PIN, LEVEL | FREE
        transmitter 1
        take
        peek    TMR
        io_peek COM1_PIN
        mov     dword [EOI], 0
        take
        transmitter 0
        mov     dword [EOI], 0
        take
        io_peek COM1_PIN
        line    "the 8254 on pin 2"
        io_poke 0x14, 0x21
        each    sti, hlt, cli
        peek    ISR
        jmp     done

count:  inc     dword [taken]
        iretd
taken:  dd      0

done:   finish
