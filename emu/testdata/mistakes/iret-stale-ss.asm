; Loads a new, shorter GDT in long mode and keeps the old SS. The first iretq faults, and the handler only prints and halts.
; note fatal-fault selector 0x10 is past the limit of the GDT
        org 0x7C00
        xor ax, ax
        mov ds, ax
        mov es, ax
        mov ss, ax
        mov sp, 0x7C00
        cld
        mov dword [0x1000], 0x2003
        mov dword [0x2000], 0x3003
        mov dword [0x3000], 0x83
        cli
        mov eax, 0x1000
        mov cr3, eax
        mov eax, 0x20
        mov cr4, eax
        mov ecx, 0xC0000080
        mov ax, 0x100
        xor edx, edx
        wrmsr
        lgdt [gdtr]
        mov eax, 0x80000011
        mov cr0, eax
        jmp 8:lm
        bits 64
lm:     mov ax, 16
        mov ss, ax
        lgdt [short_gdtr]
        lidt [idtr]
%ifdef MENDED
        xor eax, eax
        mov ss, ax
        int3
        out 0xE9, al
%else
        int3
%endif
        hlt
trap:   iretq
double: mov al, 'D'
        out 0xE9, al
        hlt
gdt:    dq 0, 0x00209A0000000000, 0x0000920000000000
gdtr:   dw 23, gdt, 0
short_gdtr: dw 15, gdt, 0, 0, 0
idt:    times 3 dq 0, 0
        dw trap, 8, 0x8E00, 0, 0, 0, 0, 0
        times 4 dq 0, 0
        dw double, 8, 0x8E00, 0, 0, 0, 0, 0
idtr:   dw 9 * 16 - 1, idt, 0, 0, 0
        times 510 - ($ - $$) db 0
        dw 0xAA55
