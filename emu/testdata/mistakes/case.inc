; A case is a guest with one mistake. Each `; note TAG TEXT` is a note that it gets, and some of its text.
; With MENDED defined it gets none. `; keys TEXT` types, `; serial TEXT` sends, and `; hard disk` attaches it as one.
        org 0x7C00

%macro begin 0
        xor ax, ax
        mov ds, ax
        mov es, ax
        mov ss, ax
        mov sp, 0x7C00
        cld
%endmacro

; Makes a name stand for the first value, or if MENDED for the second.
%macro mistake 3
%ifdef MENDED
%define %1 %3
%else
%define %1 %2
%endif
%endmacro

; Reads sectors, from one that counts from 1 on the first track, to ES:address.
%macro read 3
        mov ax, 0x0200 + %1
        mov cx, %2
        mov dh, 0
        mov bx, %3
        int 0x13
%endmacro

%macro put 1
        mov al, %1
        out 0xE9, al
%endmacro

; Prints the string at SI or ESI.
%macro puts 0
%%next: lodsb
        test al, al
        jz %%end
        out 0xE9, al
        jmp %%next
%%end:
%endmacro

%macro stop 0
        cli
        hlt
%endmacro

%macro protected_mode 0
        cli
        lgdt [%%gdtr]
        mov eax, cr0
        or al, 1
        mov cr0, eax
        jmp 8:%%flat
gdt:    dq 0, 0x00CF9A000000FFFF, 0x00CF92000000FFFF, 0x00209A0000000000
        dq 0x00CFFA000000FFFF, 0x00CFF2000000FFFF, 0x0000890090000067
%%gdtr: dw $ - gdt - 1
        dd gdt
        bits 32
%%flat: mov ax, 16
        mov ds, ax
        mov es, ax
        mov ss, ax
        mov esp, 0x90000
%endmacro

; Turns paging on, with a directory at this address whose first entry maps 4 MiB.
%macro paging 1
        mov dword [%1], 0x83
        mov eax, %1
        mov cr3, eax
        mov eax, 0x10
        mov cr4, eax
        mov eax, cr0
        bts eax, 31
        mov cr0, eax
%endmacro

; Loads an IDT at 6000h whose gates all lead to one handler.
%macro handlers 1
        mov edi, 0x6000
        mov ecx, 64
%%next: mov dword [edi], 0x80000 + (%1 - $$) + 0x7C00
        mov dword [edi + 4], 0x8E00
        add edi, 8
        loop %%next
        push 0x6000
        push word 64 * 8 - 1
        lidt [esp]
        add esp, 6
%endmacro

%macro move_pics 0
%assign port 0x20
%rep 2
        mov al, 0x11
        out port, al
        mov al, 0x20 + port / 0x80 * 8
        out port + 1, al
        mov al, 4 - port / 0x80 * 2
        out port + 1, al
        mov al, 1
        out port + 1, al
%assign port 0xA0
%endrep
%endmacro

%macro signature 0
        times 510 - ($ - $$) db 0
        dw 0xAA55
%endmacro

; Pads the image to a number of sectors.
%macro sectors 1
        times (%1) * 512 - ($ - $$) db 0
%endmacro
