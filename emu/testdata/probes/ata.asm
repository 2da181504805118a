; The registers and commands of two ATA disks, of 4 and 2 MiB, and the bus master.
%include "ata.inc"

        line    "registers"
        put     6, 0x00
        put     1, 0x11, 0x22, 0x33, 0x44, 0x55
        put     1, 0x66, 0x77, 0x88, 0x99, 0xAA, 0x4F
        call    show_registers
        line    "their high bytes"
        send    0x3F6, 0x80
        call    show_registers
        line    "a write ends that"
        put     6, 0x10
        call    show_registers
        read    0x1F0, 0x1F7, 0x3F6

        line    "identify"
        command 0xEC, 0, 0, 0, 0, 0xB0
        receive 256
        dump    BUFFER, 2 * 10
        dump    BUFFER + 2 * 20, 2 * 3
        dump    BUFFER + 2 * 47, 2 * 22
        dump    BUFFER + 2 * 80, 2 * 2
        dump    BUFFER + 2 * 83, 2 * 2
        dump    BUFFER + 2 * 86, 2 * 22

        line    "read"
        command 0x20, 2, 0xFF, 0, 0, 0xE0
        call    show_registers
        receive 256
        dump    BUFFER, 4
        receive 256
        dump    BUFFER + 508, 4
        call    show_registers
        line    "no writes while data waits"
        command 0x20, 1, 5, 0, 0, 0xF0
        command 0x20, 1, 9, 0, 0, 0xE0
        receive 256
        dump    BUFFER, 4
        receive 1
        dump    BUFFER, 2
        line    "by cylinder"
        command 0x21, 1, 63, 1, 0, 0xAF
        receive 256
        dump    BUFFER, 4
        call    show_registers
        line    "over the end"
        command 0x20, 2, 0xFF, 0x1F, 0, 0xE0
        receive 256
        call    show_registers
        line    "write past the end"
        command 0x30, 1, 0, 0x20, 0, 0xE0
        transmit 0x7C00, 256
        call    show_registers

        line    "multiple"
        command 0xC6, 3, 0, 0, 0, 0xE0
        command 0xC6, 32, 0, 0, 0, 0xE0
        command 0xC6, 0, 0, 0, 0, 0xE0
        command 0xC4, 1, 0, 0, 0, 0xE0
        command 0xC6, 2, 0, 0, 0, 0xE0
        line    "write multiple"
        command 0xC5, 3, 7, 0, 0, 0xE0
        transmit 0x7A00, 256
        transmit 0x7C00, 256
        transmit 0x7C00, 256
        call    show_registers
        line    "read multiple, 48 bits"
        put     2, 0, 0, 0, 0
        command 0x29, 3, 8, 0, 0, 0x40
        receive 512
        dump    BUFFER + 510, 4
        receive 256
        dump    BUFFER, 4
        call    show_registers

        line    "last address"
        command 0xF8, 0, 0, 0, 0, 0xE0
        call    show_registers
        command 0xF8, 0, 0, 0, 0, 0xB0
        call    show_registers
        command 0x27, 0, 0, 0, 0, 0xE0
        call    show_registers
        line    "another geometry"
        command 0x91, 17, 0, 0, 0, 0xA3
        command 0x20, 1, 2, 1, 0, 0xA1
        receive 256
        dump    BUFFER, 4

        line    "features"
        mov     bx, features
feature: put    6, 0xE0
        each    {mov al, [bx]}, {mov dx, 0x1F1}, {out dx, al}, {mov al, [bx + 1]}, {inc dx}, {out dx, al}
        put     7, 0xEF
        call    await
        each    {add bx, 2}, {cmp bx, features.end}, {jb feature}
        command 0xEC, 0, 0, 0, 0, 0xA0
        receive 256
        dump    BUFFER + 2 * 62, 4
        dump    BUFFER + 2 * 88, 2

        ; Every command that moves no data. QEMU also has TRIM and SMART, but not with these features.
        line    "commands that do not abort"
        mov     bl, 0
sweep:  each    {mov al, bl}, {mov di, with_data}, {mov cx, with_data.end - with_data}, {repne scasb}, {je .next}
        put     1, 0, 1, 1, 0, 0, 0xE0
        each    {mov al, bl}, {out dx, al}
.busy:  each    {in al, dx}, {test al, al}, {js .busy}
        each    {cmp al, 0x41}, {je .next}
        each    {mov ah, bl}, {show ax}
.next:  each    {inc bl}, {jnz sweep}
        mov     byte [interrupts], 0

        line    "masked"
        send    0x3F6, 0x02
        command 0x10, 0, 0, 0, 0, 0xE0
        line    "reset"
        send    0x3F6, 0x06, 0x02
        call    await
        call    show_registers
        send    0x3F6, 0
        line    "diagnostic"
        command 0x90, 9, 9, 9, 9, 0xE5
        call    show_registers

        line    "bus master"
        send    MASTER + 2, 0xFF
        read    MASTER, MASTER + 1, MASTER + 2, MASTER + 3, MASTER + 4, MASTER + 5, MASTER + 8, MASTER + 10
        send    MASTER + 2, 0
        line    "read by DMA"
        region  0, BUFFER, 0x104
        region  1, BUFFER + 0x1000, 0x2FC | LAST
        command 0xC8, 2, 20, 0, 0, 0xE0
        each    {mov al, 9}, {call run_master}
        dump    BUFFER, 4
        dump    BUFFER + 0x10F8, 8
        call    show_registers
        line    "write by DMA"
        region  0, 0x7C00, 512 | LAST
        put     6, 0xF0
        put     2, 0, 0, 0, 0
        command 0x35, 1, 30, 0, 0, 0xF0
        each    {mov al, 1}, {call run_master}
        line    "a long table"
        region  0, BUFFER, 0 | LAST
        command 0xC8, 1, 30, 0, 0, 0xF0
        each    {mov al, 9}, {call run_master}
        dump    BUFFER + 510, 2
        line    "a short table"
        region  0, BUFFER, 512 | LAST
        command 0xC8, 2, 40, 0, 0, 0xE0
        each    {mov al, 9}, {call run_master}
        line    "past the end"
        put     2, 1, 0, 0x20, 0, 0xE0, 0xC8
        each    {mov al, 9}, {call run_master}
        read    0x1F1
        line    "to no memory"
        region  0, 0xE0000000, 512 | LAST
        command 0xC8, 1, 0, 0, 0, 0xE0
        each    {mov al, 9}, {call run_master}
        jmp     done

features: db    0x02, 0, 0x82, 0, 0xAA, 0, 0x77, 0, 0x03, 0x0C, 0x03, 0x80, 0x03, 0x22
.end:
with_data: db   0x20, 0x21, 0x24, 0x25, 0x29, 0x30, 0x31, 0x34, 0x35, 0x39, 0x3C, 0xC4, 0xC5, 0xC8, 0xC9, 0xCA, 0xCB, 0xEC
.end:

done:   finish
