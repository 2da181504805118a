; Halts in protected mode with a large page, three small ones, a TSS and two gates.
        org 0x7C00
        cli
        lgdt [gdtr]
        lidt [idtr]
        mov eax, cr0
        or al, 1
        mov cr0, eax
        jmp 8:code32
        bits 32
code32: mov ax, 16
        mov ds, ax
        mov ax, 24
        ltr ax
        mov dword [0x1000], 0x83
        mov dword [0x1000 + 768 * 4], 0x2007
        mov dword [0x2000], 0x5007
        mov dword [0x2004], 0x6107
        mov dword [0x2008], 0x9001
        mov dword [0x3004], 0x7000
        mov dword [0x3008], 16
        mov eax, 0x10
        mov cr4, eax
        mov eax, 0x1000
        mov cr3, eax
        mov eax, cr0
        bts eax, 31
        mov cr0, eax
done:   hlt
        times 0x100-($-$$) db 0
gdt:    dq 0, 0x00CF9B000000FFFF, 0x00CF93000000FFFF, 0x0000890030000067
idt:    dw done, 8, 0x8E00, 0
        dq 0
        dw 0x5678, 8, 0x6F00, 0x1234
gdtr:   dw 31
        dd gdt
idtr:   dw 23
        dd idt
        times 510-($-$$) db 0
        dw 0xAA55
