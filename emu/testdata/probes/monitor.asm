; The BIOS in virtual-8086 mode, under a memory manager that has moved the ROM and the caller's buffers;
; and APM through its 32-bit interface.

%define WIDTH 32
%include "kernel.inc"

DIRECTORY equ   0x10000
TABLE   equ     0x11000
BUFFER  equ     0x30000
MOVED_BUFFER equ 0x200000
MOVED_ROM equ   0x210000

; virtual goes on in that mode, with ES at the buffer and leave to use every port.
%macro virtual 0
        call    enter_virtual
        bits    16
%endmacro

%macro bios 1
        pushf
        call    far [4 * %1]
%endmacro

        each    {mov esi, 0xF0000}, {mov edi, MOVED_ROM}, {mov ecx, 0x10000}, {rep movsb}
        each    {mov edi, TABLE}, {mov eax, ALL}, {mov ecx, 1024}
        call    map_pages
        each    {mov edi, TABLE + 0xF0 * 4}, {mov eax, MOVED_ROM | ALL}, {mov ecx, 16}
        call    map_pages
        mov     dword [TABLE + (BUFFER >> 12) * 4], MOVED_BUFFER | ALL
        mov     dword [DIRECTORY], TABLE | ALL
        each    {mov eax, DIRECTORY}, {mov cr3, eax}
        set_bits cr0, 1 << 31

        descriptor SPARE, MOVED_ROM + 0x10000, 0x2068, 0x89
        each    {mov dword [MOVED_ROM + 0x10004], INNER_STACK}, {mov dword [MOVED_ROM + 0x10008], DATA}
        mov     word [MOVED_ROM + 0x10066], 0x68
        each    {mov eax, SPARE}, {ltr ax}

        try     "base memory", virtual, {bios 0x12}, {bits 32}
        show    ax
        try     "VBE information", virtual, {mov ax, 0x4F00}, {xor di, di}, {bios 0x10}, {bits 32}
        show    ax
        dump    MOVED_BUFFER, 4
        mov     dword [MOVED_BUFFER], "text"
        try     "write string", virtual, {mov ax, 0x1300}, {mov bx, 7}, {mov cx, 4}, {mov dx, 0x0A00}, {xor bp, bp}, {bios 0x10}, {bits 32}
        dump    0xB8000 + 10 * 160, 8

        try     "APM present", virtual, {mov ax, 0x5300}, {xor bx, bx}, {bios 0x15}, {bits 32}
        show    ax, bx, cx
        try     "APM connect", virtual, {mov ax, 0x5303}, {xor bx, bx}, {bios 0x15}, {bits 32}
        show    ax, cx
        mov     [apm], ebx
        descriptor SPARE, 0xF0000, 0xFFFF, 0x409A
        descriptor (SPARE + 8), 0xF0000, 0xFFFF, 0x9A
        descriptor (SPARE + 16), 0xF0000, 0xFFFF, 0x92
        try     "APM version", {mov ax, 0x530E}, {xor bx, bx}, {mov cx, 0x102}, stc, {call far [apm]}, {setc bl}
        show    ax, bl
        try     "APM events", {mov ax, 0x530B}, clc, {call far [apm]}, {setc bl}
        show    ah, bl
        jmp     done

apm:    dd      0
        dw      SPARE

map_pages:
        stosd
        add     eax, 0x1000
        loop    map_pages
        ret

enter_virtual:
        pop     eax
        each    {push 0}, {push 0}, {push 0}, {push BUFFER >> 4}, {push 0}, {push USER_STACK}, {push 1 << 17 | 0x3002}, {push 0}, {push eax}
        iretd

done:   finish
