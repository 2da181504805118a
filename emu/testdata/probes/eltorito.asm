; The boot image of a CD, with and without emulation, beside a hard disk and a floppy.
%define PRELOADED
%include "bios.inc"

        line    "entry"
        each    {mov bl, [drive]}, {mov cx, cs}, {show ax, bl, cx}
        dump    0x7C00 + 8 * 512, 4
        line    "data area"
        each    {mov al, [0x410]}, {mov ah, [0x475]}, {show ax}
        mov     si, BUFFER
        service "status", 0x13, 0x4B01, 0, 0, 0x7F
        dump    BUFFER, 19
        each    {mov dl, 0}, {call survey}, {mov dl, 1}, {call survey}
        each    {mov dl, 0x80}, {call survey}, {mov dl, 0x81}, {call survey}, {mov dl, 0xE0}, {call survey}
        movzx   eax, byte [drive]
        mov     [surveyed], eax
        service "write", 0x13, 0x0301, BUFFER, 1, [surveyed]
        service "across 64 KiB", 0x13, 0x0203, 0xFE00, 0x0204, [surveyed]
        mov     si, BUFFER
        service "end the emulation", 0x13, 0x4B00, 0, 0, 0x7F
        each    {mov dl, [drive]}, {call survey}
        jmp     done

%include "drive.inc"
done:   finish
