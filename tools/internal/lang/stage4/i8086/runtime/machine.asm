; The functions that the run-time library cannot write in stage 4.
;
; The compiler puts each between a prologue and a return. The result goes in
; DX:CX:BX:AX. They keep BP and DS, and none may name another.

        cpu 8086

FIRST   equ -8                          ; the arguments, from BP
SECOND  equ -16
THIRD   equ -24
FOURTH  equ -32

; Points %1:%2 at the linear address in argument %3, with an offset below 256.
%macro point 3
        mov ax, [bp+%3+1]
        mov cl, 4
        shl ax, cl
        mov %2, [bp+%3]
        and %2, 0xFF
        mov %1, ax
%endmacro

%macro result_is_ax 0
        xor bx, bx
        mov cx, bx
        mov dx, bx
%endmacro

; teletype(character)
teletype:
        mov al, [bp+FIRST]
        mov ah, 0x0E
        mov bx, 7
        push bp                         ; some BIOSes lose it when they scroll
        int 0x10
        pop bp

; next_key() waits for a key, and returns its scan code and character.
next_key:
        xor ax, ax
        int 0x16
        result_is_ax

; memory_size() returns the KiB of conventional memory.
memory_size:
        int 0x12
        result_is_ax

; disk_service(ax, cx, dx, buffer) returns 0, or 100h plus the BIOS's status.
; The buffer lies in the first 64 KiB, so no transfer crosses a DMA boundary.
disk_service:
        push ds
        pop es
        mov ax, [bp+FIRST]
        mov cx, [bp+SECOND]
        mov dx, [bp+THIRD]
        mov bx, [bp+FOURTH]
        stc
        int 0x13
        sti
        mov al, ah
        mov ah, 1
        jc .failed
        xor ax, ax
.failed:
        result_is_ax

; clock_service(ax) returns CX:DX, or 0 on a machine with no real-time clock.
clock_service:
        mov ax, [bp+FIRST]
        xor cx, cx
        mov dx, cx
        int 0x1A
        mov ax, dx
        mov bx, cx
        xor cx, cx
        mov dx, cx

; copy(to, from, count) moves up to 32 KiB.
copy:
        push ds
        point es, di, FIRST
        point ds, si, SECOND
        mov cx, [bp+THIRD]
        rep movsb
        pop ds

; fill(to, byte, count) sets up to 32 KiB.
fill:
        point es, di, FIRST
        mov al, [bp+SECOND]
        mov ah, al
        mov cx, [bp+THIRD]
        shr cx, 1
        rep stosw
        adc cx, cx
        rep stosb

; halt(status) tells an emulator the status, and stops.
halt:
        mov al, [bp+FIRST]
        out 0xF4, al
.stop:  hlt                             ; with interrupts on, so that the floppy's motor stops
        jmp .stop
