; The two 8259s and the ELCR. COM1 drives IRQ 4, the keyboard IRQ 1 and the mouse IRQ 12.
%include "probe.inc"

%macro initialise 1                     ; with this ICW4 for the master
        each    {send 0x20, 0x11}, {send 0x21, 0x08, 4, %1, 0xE9}, {send 0xA0, 0x11}, {send 0xA1, 0x70, 2, 1, 0xEF}
%endmacro

%macro handler 1
        mov     dword [%1 * 4], %%code
        jmp     %%over
%%code: each    {mov al, %1}, {show al}, {retf 2} ; interrupts stay off, and the line in service
%%over:
%endmacro

        cli
        handler 0x09
        handler 0x0C
        handler 0x74
        handler 0x51
        each    {send 0x64, 0x60}, {send 0x60, 0x43}
        line    "ELCR at entry, and its fixed bits"
        each    {read 0x4D0, 0x4D1}, {send 0x4D0, 0xFF}, {send 0x4D1, 0xFF}, {read 0x4D0, 0x4D1}, {send 0x4D0, 0}, {send 0x4D1, 0}
        line    "ICW1 clears the mask and keeps the ELCR"
        each    {send 0x4D0, 0x20}, {send 0x20, 0x11}, {send 0x21, 8, 4, 1}, {read 0x21, 0x4D0}, {send 0x4D0, 0}

        line    "by edge"
        initialise 1
        send    0x3F9, 2
        each    {call state}, {call take}, {call state}, {send 0x20, 0x20}, {call state}
        send    0x3F9, 0
        line    "by level"
        send    0x4D0, 0x10
        send    0x3F9, 2
        each    {call state}, {call take}, {call state}, {send 0x20, 0x20}, {call take}, {send 0x20, 0x20}
        send    0x3F9, 0
        call    state
        send    0x4D0, 0

        line    "nesting"
        each    {call edge4}, {call take}, {call edge1}, {call take}, {call state}, {send 0x20, 0x20}, {call state}, {send 0x20, 0x20}
        line    "a lower line waits"
        each    {call edge1}, {call take}, {call edge4}, {call take}, {call state}
        line    "but not in special mask mode"
        each    {send 0x20, 0x68}, {send 0x21, 0xEB}, {call take}, {call state}, {send 0x20, 0x48, 0x64, 0x61}, {send 0x21, 0xE9}, {call state}
        line    "rotation on end of interrupt"
        each    {call edge1}, {call take}, {send 0x20, 0xA0}, {call edge1}, {call edge4}, {call take}, {send 0x20, 0xE4}, {call take}, {send 0x20, 0x20}
        line    "a set priority"
        each    {send 0x20, 0xC3}, {call edge1}, {call edge4}, {call take}, {send 0x20, 0x20}, {call take}, {send 0x20, 0x20}

        line    "automatic end of interrupt"
        initialise 3
        each    {call edge1}, {call edge4}, {call take}, {call state}, {call take}
        line    "with rotation"
        each    {send 0x20, 0x80}, {call edge1}, {call take}, {call edge1}, {call edge4}, {call take}, {call take}

        line    "polling"
        initialise 1
        each    {send 0x20, 0x0C}, {read 0x20}, {call edge4}, {send 0x20, 0x0C}, {read 0x21, 0x21}, {call state}, {send 0x20, 0x20}

        line    "the slave"
        each    {call edge12}, {call take}, {call state}, {send 0xA0, 0x0B}, {read 0xA0}
        line    "waits for the master's end of interrupt"
        each    {send 0xA0, 0x20}, {call edge12}, {call take}, {call state}, {send 0x20, 0x20}, {call take}
        line    "but not in special fully nested mode"
        initialise 0x11
        each    {call edge12}, {call take}, {send 0xA0, 0x20}, {call edge12}, {call take}, {call state}

        line    "a single chip with no ICW4, and the low bits of ICW2"
        each    {send 0x20, 0x12}, {send 0x21, 0x57, 0xFD}, {read 0x21}, {call edge1}, {call take}
        jmp     done

edge1:  each    {in al, 0x60}, {send 0x60, 0xEE}
        ret
edge4:  send    0x3F9, 0, 2
        ret
edge12: each    {in al, 0x60}, {send 0x64, 0xD4}, {send 0x60, 0xE6}
        ret
take:   each    sti, nop, nop, cli
        ret

; state shows the master's lines in service, above its requests other than the timer's.
state:  each    {send 0x20, 0x0B}, {in al, 0x20}, {mov ah, al}, {send 0x20, 0x0A}, {in al, 0x20}, {and al, 0xFE}, {show ax}
        ret

done:   finish
