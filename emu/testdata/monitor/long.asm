; Halts in 64-bit mode, with a read-only page at the top of the address space.
        org 0x7C00
        cli
        mov dword [0x1000], 0x2003
        mov dword [0x2000], 0x3003
        mov dword [0x3000], 0x83
        mov dword [0x1FF8], 0x4003
        mov dword [0x4FF0], 0x5003
        mov dword [0x5000], 0x200081
        mov dword [0x5004], 0x80000000
        mov eax, 0x20
        mov cr4, eax
        mov eax, 0x1000
        mov cr3, eax
        mov ecx, 0xC0000080
        mov eax, 0x900
        xor edx, edx
        wrmsr
        lgdt [gdtr]
        lidt [idtr]
        mov eax, 0x80000011
        mov cr0, eax
        jmp 8:code64
        bits 64
code64: mov ax, 16
        ltr ax
        mov dword [0x6004], 0x7000
        mov dword [0x6024], 0x8000
        hlt
        times 0x100-($-$$) db 0
gdt:    dq 0, 0x00209B0000000000, 0x0000890060000067, 0
idt:    dq 0, 0, 0x80008E0100081234, 0xFFFFFFFF
gdtr:   dw 31
        dd gdt
idtr:   dw 31
        dd idt
        times 510-($-$$) db 0
        dw 0xAA55
