; The 16550, register by register. Loopback stands in for the line.
%include "probe.inc"

DATA    equ     0x3F8
IER     equ     DATA + 1
IIR     equ     DATA + 2
FCR     equ     DATA + 2
LCR     equ     DATA + 3
MCR     equ     DATA + 4
LSR     equ     DATA + 5
MSR     equ     DATA + 6

%macro fill 1
        mov     cx, %1
        call    send_bytes
%endmacro

        cli
        line    "divisor at entry"
        each    {send LCR, 0x80}, {read DATA, IER}
        line    "the divisor hides two registers"
        each    {send DATA, 0}, {send IER, 3}, {read DATA, IER, LCR}, {send LCR, 3}, {read IER} ; 150 baud
        line    "unused bits"
        each    {send IER, 0xF0}, {read IER}, {send MCR, 0xE0}, {read MCR}, {send LSR, 0xFF}, {read LSR}, {send MSR, 0}, {read MSR}
        line    "modem lines, looped back"
%assign output 1
%rep 4
        each    {send MCR, 0x10 | output}, {read MSR}
%assign output output * 2
%endrep

        line    "the transmitter's interrupt ends when it is read"
        each    {send IER, 2}, {read IIR, IIR}, {send IER, 2}, {read IIR}, {send IER, 0, 2}, {read IIR}
        line    "and comes again when the FIFOs are switched"
        each    {send FCR, 1}, {read IIR, IIR}, {send FCR, 0}, {read IIR}, {send IER, 0}

        line    "without FIFOs a byte stays readable"
        each    {send DATA, 0x41}, {read LSR, DATA, LSR, DATA}
        line    "an overrun loses the older byte"
        each    {fill 2}, {read LSR, LSR, DATA, LSR}
        line    "priorities"
        each    {send IER, 15}, {fill 2}, {read IIR, LSR, IIR, DATA, IIR, IIR}, {send IER, 1}

        line    "switching the FIFOs empties them"
        each    {fill 1}, {send FCR, 1}, {read LSR}, {fill 1}, {send FCR, 1}, {read LSR}, {send FCR, 3}, {read LSR, DATA}
%macro trigger 2
        line    %strcat("trigger level ", %str(%2))
        each    {send FCR, %1 | 3}, {fill %2 - 1}, {read IIR}, {fill 1}, {read IIR, DATA, IIR}
%endmacro
        trigger 0x40, 4
        trigger 0x80, 8
        trigger 0xC0, 14
        line    "a full FIFO loses the newer byte"
        each    {send FCR, 0xC3}, {fill 16}, {read LSR}, {send DATA, 0x77}, {read LSR, LSR}
%rep 16
        read    DATA
%endrep
        read    LSR

        line    "a time-out after four characters"
        each    {fill 2}, {read IIR}, {mov cx, 3}, {call pause}, {read IIR}, {mov cx, 2}, {call pause}, {read IIR}
        line    "a read starts it again"
        each    {read DATA, IIR}, {mov cx, 5}, {call pause}, {read IIR, DATA, IIR}
        line    "it interrupts"
        each    {mov dword [12 * 4], handler}, {send 0x20, 0x11}, {send 0x21, 8, 4, 1, 0xEF}, {fill 1}, sti, hlt, cli

        line    "INT 14h set-up"
        each    {send IER, 0}, {send FCR, 0}
%macro set_up 1-*
%rep %0
        each    {mov ax, %1}, {xor dx, dx}, {int 0x14}, {show ax}, {read LCR}, {send LCR, 0x80}, {read IER, DATA}
%rotate 1
%endrep
%endmacro
        set_up  0x03, 0x5E, 0xE3
        line    "INT 14h send and receive"
        each    {send LCR, 3}, {mov ax, 0x0142}, {xor dx, dx}, {int 0x14}, {show ax}, {mov ax, 0x0200}, {int 0x14}, {show ax}
        jmp     done

send_bytes: each {mov dx, DATA}, {mov al, cl}, {out dx, al}, {loop send_bytes}
        ret

; pause waits CX times for 55 ms, a little less than a character takes.
pause:  each    {send 0x61, 1}, {send 0x43, 0xB0}, {send 0x42, 0xFF, 0xFF}
.count: each    {in al, 0x61}, {test al, 0x20}, {jz .count}, {loop pause}
        ret

handler: each   {read IIR, DATA}, {send 0x20, 0x20}
        iret

done:   finish
