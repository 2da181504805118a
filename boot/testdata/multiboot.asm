; A Multiboot kernel that writes EAX, EBX and the loader's memory to port E9, and ends the run.
;
;   VERSION     1 or 2
;   CLASS       32 or 64 for an ELF file that is linked in the upper half; else the header has the addresses
;   DEPTH       it asks for 800x600 with this many bits
;   LOWEST      it is relocatable, to this address or above
;   BASE        its physical address

%ifndef BASE
%define BASE 0x100000
%endif
DUMP_START      equ 0x7C00
DUMP_END        equ 0x10000
BSS_SIZE        equ 0x3000

%define physical(label) (BASE + (label - $$))

        bits 32
%ifdef CLASS
%if CLASS == 64
%define address dq
UPPER_HALF      equ 0xFFFFFFFF80000000
%else
%define address dd
UPPER_HALF      equ 0xC0000000
%endif

%macro load 4                           ; virtual, physical, size in the file and in memory
        dd 1
        times CLASS / 64 dd 7
        address 0, %1, %2, %3, %4
        times 1 - CLASS / 64 dd 7
        address 0x1000
%endmacro

elf:    db 0x7F, "ELF", CLASS / 32, 1, 1
        times 9 db 0
        dw 2, 3 + 59 * (CLASS / 64)
        dd 1
        address UPPER_HALF + physical(start), programs - $$, sections - $$
        dd 0
        dw programs - elf, (sections - programs) / 2, 2, (names - sections) / 2, 2, 1
programs:
        load UPPER_HALF + BASE, BASE, file_end - $$, file_end - $$ + BSS_SIZE
        load 0x48048000, 0x48048000, 16, 16 ; a stray note, where there is no memory
sections:
        times 16 + 6 * CLASS / 8 db 0
        dd 1, 3
        address 0, 0, names - $$, names_end - names
        dd 0, 0
        address 1, 0
names:  db 0, ".shstrtab", 0
names_end:
%endif

        align 8, db 0
header:
%if VERSION == 1
%assign FLAGS 3
%ifndef CLASS
%assign FLAGS FLAGS | 1 << 16
%endif
%ifdef DEPTH
%assign FLAGS FLAGS | 4
%endif
        dd 0x1BADB002, FLAGS, -(0x1BADB002 + FLAGS)
        dd physical(header), BASE, 0, physical(file_end) + BSS_SIZE, physical(start)
%ifdef DEPTH
        dd 0, 800, 600, DEPTH
%endif
%else
        dd 0xE85250D6, 0, header_end - header, 0x100000000 - (0xE85250D6 + header_end - header)
        dd 1, 16, 4, 6
%ifndef CLASS
        dd 2, 24, physical(header), BASE, 0, physical(file_end) + BSS_SIZE
        dd 3, 12, physical(start), 0
%endif
%ifdef DEPTH
        dd 5, 20, 800, 600, DEPTH, 0
%endif
%ifdef LOWEST
        dd 10, 24, LOWEST, 0xFFFFFFFF, 0x200000, 0
%endif
        dd 0, 8
header_end:
%endif

start:  mov [DUMP_START], eax
        mov [DUMP_START + 4], ebx
        mov esi, DUMP_START
        mov ecx, DUMP_END - DUMP_START
        mov dx, 0xE9
%ifdef DUMP
        rep outsb
%endif
        mov al, 0
        out 0xF4, al
        cli                             ; QEMU 10 runs on for a little
        hlt
file_end:
