; The 8254 and the MC146818, register by register.
%include "probe.inc"

%macro cmos 1-*
%rep %0
        send    0x70, %1
        read    0x71
%rotate 1
%endrep
%endmacro

; set REGISTER, VALUE... writes pairs to the clock.
%macro set 2-*
%rep %0 / 2
        send    0x70, %1
        send    0x71, %2
%rotate 2
%endrep
%endmacro

%macro status 0
        each    {send 0x43, 0xE8}, {read 0x42}
%endmacro

        cli
        send    0x61, 1
        line    "status in modes 0 and 3"
%macro start 1-*
%rep %0
        each    {send 0x43, 0xB0 | %1 << 1}, {send 0x42, 0, 0xF0}
        status
%rotate 1
%endrep
%endmacro
        start   0, 3
        line    "and in the others, whose output QEMU has wrong"
%macro start_blind 1-*
%rep %0
        each    {send 0x43, 0xB0 | %1 << 1}, {send 0x42, 0, 0xF0}, {send 0x43, 0xE8}, {in al, 0x42}, {and al, 0x7F}, {show al}
%rotate 1
%endrep
%endmacro
        start_blind 1, 2, 4, 5, 6, 7
        line    "the high byte alone"
        each    {send 0x43, 0xA0}, {send 0x42, 0x80}, {call settle}, {read 0x42, 0x42}
        line    "a latch holds, and a second one is ignored"
        each    {send 0x43, 0xB0}, {send 0x42, 0xFF, 0x20}, {send 0x43, 0x80}, {call await_output}, {send 0x43, 0x80}, {in al, 0x42}, {read 0x42}
        line    "mode 0 counts on through zero"
        each    {call settle}, {send 0x43, 0x80}, {in al, 0x42}, {in al, 0x42}, {and al, 0xF0}, {show al}
        line    "status comes before the count"
        each    {send 0x43, 0xB0}, {send 0x42, 0xFF, 0x40}, {send 0x43, 0xC8}, {read 0x42}, {in al, 0x42}, {read 0x42}
        line    "a square wave counts by two"
        each    {send 0x43, 0xB6}, {send 0x42, 0, 0x40}, {call settle}, {send 0x43, 0x80}, {in al, 0x42}, {and al, 1}, {show al}, {read 0x42}
        line    "the control port, and port 61h"
        each    {read 0x43}, {send 0x61, 3}, {in al, 0x61}, {and al, 0xCF}, {show al}

        line    "clock at entry"
        each    {send 0x70, 0x0A}, {in al, 0x71}, {and al, 0x7F}, {show al}, {cmos 0x0B, 0x0D, 6, 7, 8, 9, 0x32, 0x37}, {read 0x70}
        line    "bits that cannot be written"
        set     0x0B, 0x92, 0x0A, 0xA0, 0x0D, 0
        each    {send 0x70, 0x0C}, {in al, 0x71}, {set 0x0C, 0xFF}, {cmos 0x0A, 0x0B, 0x0C, 0x0D}
        line    "memory, and the NMI bit of the index"
        each    {set 0x7F, 0x5A, 0xC0, 0xA5}, {cmos 0xFF, 0x40}
        line    "a century ends"
        set     0, 0x59, 2, 0x59, 4, 0x23, 6, 6, 7, 0x31, 8, 0x12, 9, 0x99, 0x32, 0x19, 0x0B, 0x02
        call    await_update
        cmos    0, 2, 4, 6, 7, 8, 9, 0x32
        line    "noon, in binary with 12 hours"
        set     0x0B, 0x84, 0, 59, 2, 59, 4, 11, 7, 1, 8, 1, 9, 0, 0x32, 20, 0x0B, 0x04
        call    await_update
        cmos    0, 2, 4
        line    "an alarm sets its flag with no interrupt"
        set     1, 1, 3, 0xC0, 5, 0x8C
        call    await_update
        show    al
        line    "a flag that is set interrupts once it is enabled"
        set     5, 1
        each    {mov cx, 19}, {call pause}, {set 0x0B, 0x14}, {in al, 0xA0}, {and al, 1}, {show al}, {cmos 0x0C, 0x0C}
        line    "the divider stops the clock"
        each    {set 0x0B, 0x82, 0x0A, 0x70, 0, 0x10, 2, 0, 4, 0, 9, 0, 0x32, 0x20, 0x0B, 0x02}, {mov cx, 19}, {call pause}, {cmos 0}
        line    "and its first second is half as long"
        each    {set 0x0A, 0x20}, {mov cx, 8}, {call pause}, {cmos 0}, {mov cx, 2}, {call pause}, {cmos 0}
        jmp     done

settle: each    {mov cx, 8}
.read:  each    {in al, 0x61}, {loop .read}
        ret

; pause waits CX times for 55 ms.
pause:  each    {send 0x43, 0xB0}, {send 0x42, 0xFF, 0xFF}, {call await_output}, {loop pause}
        ret

await_output: each {in al, 0x61}, {test al, 0x20}, {jz await_output}
        ret

; await_update returns register C.
await_update: each {send 0x70, 0x0C}, {in al, 0x71}
.poll:  each    {in al, 0x71}, {test al, 0x10}, {jz .poll}
        ret

done:   finish
