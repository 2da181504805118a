; The floppy emulator: it boots a CD's image from a hard disk or a USB stick.
;
; A BIOS reads El Torito's boot catalogue only on a CD, so this does its work.
; It moves to the top of conventional memory, and loads the boot image's first
; sector to 0000:7C00. If that image is a floppy's, it stays there and answers
; INT 13h for drive 0, so that the floppy's code runs as it does from the CD.

%include "firstsector.inc"

RESIDENT_KIB    equ 1
BOOT_RECORD     equ 17                  ; a block of the CD
CATALOGUE       equ 71                  ; in the boot record
EMULATION       equ 32 + 1              ; in the catalogue's default entry
IMAGE_BLOCK     equ 32 + 8
CYLINDERS       equ 80

DISK_VECTOR     equ 0x13 * 4
TABLE_VECTOR    equ 0x1E * 4
EQUIPMENT       equ 0x410
MEMORY_KIB      equ 0x413

DISK_STATUS     equ 0x01
DISK_TYPE       equ 0x15
DISK_CHANGED    equ 0x16

BAD_FUNCTION    equ 0x01                ; what INT 13h returns in AH
NOT_FOUND       equ 0x04
FAILED          equ 0x20

; What on_disk_call pushes, from BP on.
struc caller
.es:    resw 1
.ds:    resw 1
.bp:    resw 1
.di:    resw 1
.si:    resw 1
.dx:    resw 1
.cx:    resw 1
.bx:    resw 1
.ax:    resw 1
.return: resw 2
.flags: resw 1
endstruc

; The copy gets a segment in which every label keeps its offset.
second_stage:
        mov ax, [MEMORY_KIB]
        sub ax, RESIDENT_KIB
        mov cl, 6
        shl ax, cl
        sub ax, 0x7C00 / 16
        mov es, ax
        mov si, first
        mov di, si
        mov cx, RESIDENT_KIB * 1024 / 2
        rep movsw
        mov ds, ax
        push ax
        mov ax, moved
        push ax
        retf

moved:  xor dx, dx
        mov ax, BOOT_RECORD
        call load_block
        les ax, [es:first + CATALOGUE]
        mov dx, es
        call load_block
        mov al, [es:first + EMULATION]
        push ax
        les ax, [es:first + IMAGE_BLOCK]
        mov dx, es
        call load_block
        pop bx
        mov dl, [drive]
        and bx, 3
        jz .launch

        les ax, [packet.block]
        mov [image_start], ax
        mov [image_start + 2], es
        mov al, [sizes + bx - 1]
        mov [floppy_sectors], al
        mov al, [drive_types + bx - 1]
        mov [drive_type], al
        xor dx, dx                      ; drive 0
        mov es, dx
        sub word [es:MEMORY_KIB], RESIDENT_KIB
        or byte [es:EQUIPMENT], 1       ; there is a floppy drive
        mov ax, on_disk_call
        mov bx, cs
        cli
        xchg ax, [es:DISK_VECTOR]
        xchg bx, [es:DISK_VECTOR + 2]
        mov [old_vector], ax
        mov [old_vector + 2], bx
        sti
.launch:
        xor ax, ax
        mov ds, ax
        mov es, ax
        jmp 0:first

; Reads the first sector of the CD's block DX:AX to 0000:7C00. Returns ES = 0.
load_block:
%rep 2                                  ; four sectors to a block
        shl ax, 1
        rcl dx, 1
%endrep
        mov [packet.block], ax
        mov [packet.block + 2], dx
        mov word [packet.offset], first
        call transfer
        jnc .done
        jmp disk_error
.done:  xor ax, ax
        mov es, ax
        ret

on_disk_call:
        test dl, dl
        jnz .pass
        cmp [cs:busy], dl               ; our own call, if the stick is drive 0 too
        je .ours
.pass:  jmp far [cs:old_vector]
.ours:  sti
        push ax
        push bx
        push cx
        push dx
        push si
        push di
        push bp
        push ds
        push es
        mov bp, sp
        push cs
        pop ds
        and byte [bp + caller.flags], ~1
        call serve
        mov [bp + caller.ax + 1], ah
        adc byte [bp + caller.flags], 0
        pop es
        pop ds
        pop bp
        pop di
        pop si
        pop dx
        pop cx
        pop bx
        pop ax
        iret

; Does the function in AH. Returns the caller's AH and carry flag.
serve:  cmp ah, DISK_STATUS
        jbe succeed
        cmp ah, DISK_VERIFY
        jbe move_sectors
        cmp ah, DISK_CHANGED
        je succeed
        cmp ah, DISK_GEOMETRY
        je describe
        cmp ah, DISK_TYPE
        mov ah, 1                       ; as a type: a floppy. As a status: BAD_FUNCTION
        je .done
        stc
.done:  ret

describe:
        mov al, [drive_type]
        mov ah, 0
        mov [bp + caller.bx], ax
        mov al, [floppy_sectors]
        mov ah, CYLINDERS - 1
        mov [bp + caller.cx], ax
        mov word [bp + caller.dx], 0x0101 ; the last head, and the count of drives
        xor ax, ax
        mov [bp + caller.ax], ax
        mov es, ax
        les di, [es:TABLE_VECTOR]
        mov [bp + caller.di], di
        mov [bp + caller.es], es
succeed:
        xor ah, ah
        ret

; A sector at a time, since the tracks of the real disk end elsewhere.
move_sectors:
        mov [operation], ah
        mov [packet.offset], bx
        mov [packet.segment], es
        dec cl                          ; sectors count from 1
        cmp cl, [floppy_sectors]
        jae .not_found
        cmp dh, 2
        jae .not_found
        cmp ch, CYLINDERS
        jae .not_found
        mov bl, al
        mov bh, 0
        mov al, ch
        add al, al
        add al, dh
        mul byte [floppy_sectors]
        mov ch, 0
        add ax, cx
        xor dx, dx
        add ax, [image_start]
        adc dx, [image_start + 2]
        mov [packet.block], ax
        mov [packet.block + 2], dx
        mov cx, bx
        jcxz succeed
.next:  push cx
        push bp
        inc byte [busy]
        call transfer
        dec byte [busy]                 ; this keeps the carry flag
        pop bp
        pop cx
        mov ah, FAILED
        jc .fail
        add word [packet.block], 1
        adc word [packet.block + 2], 0
        add word [packet.segment], SECTOR_SIZE / 16
        loop .next
        jmp succeed
.not_found:
        mov ah, NOT_FOUND
.fail:  mov byte [bp + caller.ax], 0
        stc
        ret

sizes:          db 15, 18, 36           ; sectors on a track of 1200k, 1440k and 2880k
drive_types:    db 2, 4, 5
floppy_sectors: db 0
drive_type:     db 0
busy:           db 0
image_start:    dd 0
old_vector:     dd 0

        times RESIDENT_KIB * 1024 - 2 - ($ - $$) db 0
        finish
