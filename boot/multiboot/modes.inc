; Between protected and real mode. Both use the same stack, below 64 KiB.

CODE32          equ 0x08
DATA32          equ 0x10
CODE16          equ 0x18
DATA16          equ 0x20

%macro load_segments 1
        mov bp, %1
        mov ds, bp
        mov es, bp
        mov fs, bp
        mov gs, bp
        mov ss, bp
%endmacro

; Calls a real-mode routine. All registers but EBP go in and come out, and so does the carry flag.
%macro in_real_mode 1
        mov ebp, %1
        call call_real
%endmacro

        bits 32
call_real:
        push ebp
        jmp CODE16:.narrow
        bits 16
.narrow:
        load_segments DATA16            ; real mode keeps these limits of 64 KiB
        mov ebp, cr0
        and bp, ~1
        mov cr0, ebp
        jmp 0:.real
.real:  load_segments 0
        pop ebp
        sti
        call bp

; Returns to the 32-bit address on the stack.
to_protected:
        cli
        cld
        movzx esp, sp
        pushfd
        o32 lgdt [cs:gdt_pointer]       ; the BIOS may have loaded its own
        mov ebp, cr0
        or bp, 1
        mov cr0, ebp
        jmp CODE32:.wide
        bits 32
.wide:  load_segments DATA32
        popfd
        ret

        bits 16
video_bios:
        int 0x10
        ret

memory_bios:
        int 0x12
        ret

system_bios:
        int 0x15
        ret

; Prints the subject, if there is one, and the message at SI.
report: push si
        mov si, cannot_boot
        call print
        mov si, [subject]
        test si, si
        jz .message
        call print
        mov si, colon
        call print
.message:
        pop si
        jmp stop

        bits 32
; Stops with the message whose address follows the call.
fail:   pop esi
        movzx esi, word [esi]
        cmp dword [vbe_mode], 0
        je .text_mode
        push esi
        mov eax, 0x0003
        in_real_mode video_bios
        pop esi
.text_mode:
        in_real_mode report

        align 8, db 0
gdt:    dq 0
        dq 0x00CF9A000000FFFF           ; CODE32: all 4 GiB
        dq 0x00CF92000000FFFF           ; DATA32
        dq 0x00009A000000FFFF           ; CODE16: the first 64 KiB
        dq 0x000092000000FFFF           ; DATA16
gdt_pointer:
        dw $ - gdt - 1
        dd gdt
