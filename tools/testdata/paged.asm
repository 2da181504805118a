; Maps the first 4 MiB at 0 and at C0000000h, and after that a page that has no RAM behind it.
        org 0x7C00
DIRECTORY  equ 0x1000
LARGE_PAGE equ 0x83
        cli
        mov di, DIRECTORY
        mov cx, 0x800
        xor ax, ax
        rep stosw
        mov dword [DIRECTORY], LARGE_PAGE
        mov dword [DIRECTORY + 4 * 0x300], LARGE_PAGE
        mov dword [DIRECTORY + 4 * 0x301], 0x40000000 | LARGE_PAGE
        mov eax, DIRECTORY
        mov cr3, eax
        mov eax, 0x10                   ; large pages
        mov cr4, eax
        mov eax, 0x80000011
        mov cr0, eax
        hlt
        times 510 - ($ - $$) db 0
        dw 0xAA55
