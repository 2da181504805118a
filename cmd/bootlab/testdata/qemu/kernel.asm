; A Multiboot kernel that prints its command line, and each module's name and first byte.
bits 32
org 0x100000
header: dd 0x1BADB002, 0x10000, -(0x1BADB002 + 0x10000)
        dd header, header, 0, 0, start
start:  mov esp, 0x90000
        mov dx, 0x3F8
        mov esi, [ebx + 16]
        call print
        mov ecx, [ebx + 20]
        mov edi, [ebx + 24]
        jecxz done
module: mov esi, [edi + 8]
        call print
        mov esi, [edi]
        outsb
        add edi, 16
        loop module
done:   mov al, 3
        out 0xF4, al
        cli                             ; QEMU 10 runs on for a little
        hlt
print:  lodsb
        out dx, al
        test al, al
        jnz print
        ret
