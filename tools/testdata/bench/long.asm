; The like of switch.asm and faults.asm in 64 bits. The kernel lies in global pages of 2 MiB. Two processes
; take turns through SYSCALL. Each touches 16 pages, of which the kernel has unmapped one, to map it on demand.
IDT     equ 0x1000
TSS     equ 0x2000
FIRST   equ 0x10000             ; each process has four pages of tables, the PML4 first
SECOND  equ 0x14000
STACK   equ 0x80000
USER    equ 0x400000            ; its first page is this sector's; 16 of data follow
        org 0x7C00
        cli
        xor ax, ax
        mov ds, ax
        lgdt [gdt]
        lidt [idtr]
        mov dword [IDT + 16 * 14], 0x80000 + fault
        mov dword [IDT + 16 * 14 + 4], 0x8E00
        mov dword [TSS + 4], STACK
        mov ah, FIRST >> 12
        mov es, ax
        xor di, di
        mov ebx, 0x200007
        mov ch, 0x40
        xor ax, ax
        rep stosw
        xor di, di
space:  lea eax, [edi + FIRST + 0x1007]
        mov [es:di], eax
        add ah, 0x10
        mov [es:di + 0x1000], eax
        add ah, 0x10
        mov [es:di + 0x2010], eax
        mov word [es:di + 0x2000], 0x183
        mov word [es:di + 0x3000], 0x7005
        lea si, [di + 0x3008]
        mov cl, 16
map:    mov [es:si], ebx
        add ebx, 0x1000
        add si, 8
        loop map
        add di, SECOND - FIRST
        jns space
        xor edx, edx
        mov ecx, 0xC0000080     ; EFER, STAR and LSTAR
        mov eax, 0x101
        wrmsr
        inc cx
        inc cx
        mov ax, yield
        wrmsr
        dec cx
        mov edx, 0x00100008
        wrmsr
        mov ax, 0xA0            ; PAE and global pages
        mov cr4, eax
        mov eax, FIRST
        mov cr3, eax
        mov eax, 0x80000011
        mov cr0, eax
        jmp 8:long_mode
        bits 64
long_mode:
        mov ax, 40
        ltr ax
        mov ebp, 400000
        xor ebx, ebx
        mov ecx, USER + process - 0x7000
        xor r11d, r11d
        o64 sysret

process:
        mov esi, USER + 0x1000
        mov cl, 16
touch:  add ebx, [rsi]
        rol ebx, 3
        inc ebx
        mov [rsi], ebx
        add esi, 0x1000
        dec cl
        jnz touch
        syscall
        jmp process

yield:  swapgs
        mov rax, cr3
        mov edx, ebp
        and edx, 15
        dec byte [rax + 0x3008 + 8 * rdx]
        shl edx, 12
        invlpg [rdx + USER + 0x1000]
        xor ah, (FIRST ^ SECOND) >> 8
        mov cr3, rax
        dec ebp
        jz done
        swapgs
        o64 sysret

fault:  mov rdx, cr2
        movzx edx, dh
        mov rax, cr3
        shr edx, 4
        jnz .map
        mov dl, 16
.map:   inc byte [rax + 0x3000 + 8 * rdx]
        pop rax
        iretq

done:   mov cl, 4
digit:  rol bx, 4
        mov al, bl
        and al, 0x0F
        add al, 'A'
        out 0xE9, al
        dec cl
        jnz digit
        xor al, al
        out 0xF4, al
        hlt

gdt:    dw 55
        dd gdt
        dw 0
        dq 0x00AF9B000000FFFF, 0x00CF93000000FFFF, 0x00CFF3000000FFFF, 0x00AFFB000000FFFF
        dq 0x0000890000000067 + (TSS << 16)
        dq 0
idtr:   dw 0xFFF
        dd IDT
        times 510 - ($ - $$) db 0
        dw 0xAA55
