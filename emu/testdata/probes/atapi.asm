; A CD of 512 blocks as the primary slave, and the empty CD drive that is the secondary master.
%include "ata.inc"

; packet "name", LIMIT, BYTE... sends one. It shows each burst's size and reason, and leaves the data at BUFFER.
%macro packet 3-*
        line    %1
        put     1, 0, 0, 0, (%2) & 0xFF, (%2) >> 8
        call    exchange
%%bytes: db     %{3:-1}
        times   12 - ($ - %%bytes) db 0
%endmacro

%macro failing 2-*
        packet  %1, 512, %{2:-1}
        call    sense
%endmacro

        line    "signature"
        put     6, 0xB0
        send    0x3F6, 0x06, 0x02       ; QEMU would interrupt
        call    await
        send    0x3F6, 0
        put     6, 0xB0
        call    show_registers
        line    "it is no hard disk"
        command 0xEC, 0, 0, 0, 0, 0xB0
        call    show_registers
        command 0x20, 0, 0, 0, 0, 0xB0
        call    show_registers
        command 0xC6, 0, 0, 0, 0, 0xB0
        line    "device reset"
        command 0x08, 0, 0, 0, 0, 0xB0
        call    show_registers
        line    "identify"
        command 0xA1, 0, 0, 0, 0, 0xB0
        receive 256
        dump    BUFFER, 2 * 10
        dump    BUFFER + 2 * 47, 2 * 28
        dump    BUFFER + 2 * 80, 2 * 9

        packet  "ready", 0, 0x00
        packet  "inquiry", 512, 0x12, 0, 0, 0, 36
        dump    BUFFER, 8
        packet  "short inquiry", 512, 0x12, 0, 0, 0, 6
        packet  "capacity", 512, 0x25
        dump    BUFFER, 8
        packet  "read", 2048, 0x28, 0, 0, 0, 0, 3, 0, 0, 2
        dump    BUFFER + 2044, 8
        packet  "in one burst", 0xFFFF, 0xA8, 0, 0, 0, 1, 0xFD, 0, 0, 0, 3
        dump    BUFFER + 4092, 8
        packet  "in odd bursts", 1501, 0x28, 0, 0, 0, 0, 7, 0, 0, 2
        dump    BUFFER + 2044, 8
        packet  "nothing", 512, 0x28
        packet  "raw", 4096, 0xBE, 0, 0, 0, 0, 100, 0, 0, 1, 0xF8
        dump    BUFFER, 20
        packet  "tracks", 512, 0x43, 0, 0, 0, 0, 0, 0, 1, 0
        dump    BUFFER, 20
        packet  "as times", 512, 0x43, 2, 0, 0, 0, 0, 0xAA, 1, 0
        dump    BUFFER, 12
        packet  "sessions", 512, 0x43, 0, 0, 0, 0, 0, 0, 1, 0, 0x40
        dump    BUFFER, 12
        packet  "raw tracks", 512, 0x43, 2, 0, 0, 0, 0, 0, 1, 0, 0x80
        dump    BUFFER, 48
        packet  "configuration", 512, 0x46, 0, 0, 0, 0, 0, 0, 1, 0
        dump    BUFFER, 20
        packet  "events", 512, 0x4A, 1, 0, 0, 0x10, 0, 0, 0, 8
        dump    BUFFER, 8
        packet  "disc", 512, 0x51, 0, 0, 0, 0, 0, 0, 1, 0
        dump    BUFFER, 34
        packet  "error page", 512, 0x5A, 0, 0x01, 0, 0, 0, 0, 1, 0
        dump    BUFFER, 16
        packet  "capabilities", 512, 0x5A, 0, 0x2A, 0, 0, 0, 0, 1, 0
        dump    BUFFER, 30
        packet  "mechanism", 512, 0xBD, 0, 0, 0, 0, 0, 0, 0, 0, 8
        dump    BUFFER, 8
        packet  "seek", 0, 0x2B, 0, 0, 0, 1, 0xFF
        packet  "speed", 0, 0xBB
        failing "past the end", 0x28, 0, 0, 0, 1, 0xFF, 0, 0, 2
        failing "write", 0x2A, 0, 0, 0, 0, 0, 0, 0, 1
        failing "no such page", 0x5A, 0, 0x3F, 0, 0, 0, 0, 1, 0
        failing "no DVD", 0xAD, 0, 0, 0, 0, 0, 0, 0, 1, 0

        line    "by DMA"
        send    MASTER + 2, 6
        region  0, BUFFER, 4096 | LAST
        put     1, 1, 0, 0, 0, 0, 0xB0, 0xA0
        each    {mov si, read_two}, {mov dx, 0x1F0}, {mov cx, 6}, {rep outsw}
        each    {mov al, 9}, {call run_master}
        read    0x1F2
        dump    BUFFER + 2044, 8

        packet  "lock", 0, 0x1E, 0, 0, 0, 1
        failing "eject", 0x1B, 0, 0, 0, 2
        packet  "unlock", 0, 0x1E
        packet  "eject", 0, 0x1B, 0, 0, 0, 2
        failing "not ready", 0x00
        packet  "events", 512, 0x4A, 1, 0, 0, 0x10, 0, 0, 0, 8
        dump    BUFFER + 5, 1

        mov     word [base], 0x170
        put     6, 0xA0
        failing "the empty drive", 0x25
        packet  "its configuration", 512, 0x46, 0, 0, 0, 0, 0, 0, 1, 0
        dump    BUFFER, 20
        jmp     done

sense:  packet  "  sense", 512, 0x03, 0, 0, 0, 18
        dump    BUFFER, 18
        ret

; exchange takes the packet from behind its call.
exchange:
        put     7, 0xA0
        call    await
        pop     si
        each    {mov dx, [base]}, {mov cx, 6}, {rep outsw}
        push    si
        mov     di, BUFFER
.burst: call    await
        each    {mov dx, [base]}, {inc dx}, {test ah, 0x08}, {jz .end}
        each    {inc dx}, {in al, dx}, {show al}
        each    {add dx, 3}, {in al, dx}, {mov ah, al}, {dec dx}, {in al, dx}, {show ax}
        each    {mov cx, ax}, {shr cx, 1}, {mov dx, [base]}, {rep insw}
        jmp     .burst
.end:   each    {in al, dx}, {show al}, {inc dx}, {in al, dx}, {show al}
        ret

read_two: db    0x28, 0, 0, 0, 0, 9, 0, 0, 2, 0, 0, 0

done:   finish
