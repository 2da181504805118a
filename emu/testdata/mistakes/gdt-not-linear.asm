; Runs with DS=07C0 and org 0, and gives lgdt the table's offset in place of its linear address.
; note bad-table lies in the real-mode vector table
; note bad-table the table is at 07C36
        org 0
        jmp 0x07C0:go
go:     mov ax, cs
        mov ds, ax
        cli
        lgdt [gdtr]
        mov eax, cr0
        or al, 1
        mov cr0, eax
        jmp 8:0x7C00 + pm
        bits 32
pm:     mov ax, 16
        mov ds, ax
        mov es, ax
        mov ss, ax
        mov esp, 0x90000
        mov word [0xB8000], 0x0F50
        cli
        hlt
gdt:    dq 0, 0x00CF9A000000FFFF, 0x00CF92000000FFFF
gdtr:   dw 23
%ifdef MENDED
        dd 0x7C00 + gdt
%else
        dd gdt
%endif
        times 510 - ($ - $$) db 0
        dw 0xAA55
