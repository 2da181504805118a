; Enables interrupts in protected mode without remapping the PIC, so the timer enters the double-fault handler.
; note irq-on-exception (the timer) arrived at vector 8
        org 0x7C00
        xor ax, ax
        mov ds, ax
        mov es, ax
        mov ss, ax
        mov sp, 0x7C00
        cld
        cli
        lgdt [gdtr]
        mov eax, cr0
        or al, 1
        mov cr0, eax
        jmp 8:pm
        bits 32
pm:     mov ax, 16
        mov ds, ax
        mov es, ax
        mov ss, ax
        mov esp, 0x90000
        lidt [idtr]
%ifdef MENDED
        mov al, 0xFF
        out 0x21, al
        out 0xE9, al
        sti
%else
        sti
%endif
idle:   hlt
        jmp idle
double: mov esi, text
        mov ecx, 13
        mov dx, 0xE9
        rep outsb
        cli
        hlt
text:   db "double fault", 10
idt:    times 8 dq 0
        dw double, 8, 0x8E00, 0
idtr:   dw 9 * 8 - 1
        dd idt
gdt:    dq 0, 0x00CF9A000000FFFF, 0x00CF92000000FFFF
gdtr:   dw 23
        dd gdt
        times 510 - ($ - $$) db 0
        dw 0xAA55
