; The first sector of the Multiboot loader and of the floppy emulator. It reads
; the rest of the program from the start of the disk, and jumps to second_stage.
; The same bytes serve as a floppy's boot sector, a partition's, and an MBR.
;
; The program ends with the macro `finish`. With FROM_CD defined, this is the
; sector that El Torito starts. It runs on an 8086, and trusts nothing but DL.

        cpu 8086
        bits 16
        org 0x7C00

SECTOR_SIZE     equ 512
TRIES           equ 5
END_MARK        equ 0xB007

; A block is what the drive reads at once: 2 ** BLOCK_SHIFT sectors.
%ifdef FROM_CD
BLOCK_SHIFT     equ 2
%else
BLOCK_SHIFT     equ 0
%endif
BLOCK_SIZE      equ SECTOR_SIZE << BLOCK_SHIFT

; Functions of INT 13h.
DISK_RESET      equ 0x00
DISK_READ       equ 0x02
DISK_WRITE      equ 0x03
DISK_VERIFY     equ 0x04
DISK_GEOMETRY   equ 0x08
DISK_HAS_LBA    equ 0x41
WITH_LBA        equ 0x40                ; added to a read, write or verify

; Fields of a parameter block.
BPB_TRACK_SECTORS equ 0x18
BPB_HEADS       equ 0x1A

%macro finish 0
        times (SECTOR_SIZE - 2 - ($ - $$)) % SECTOR_SIZE db 0
end_mark: dw END_MARK
program_end:
%endmacro

first:  jmp short start
        nop
        times 90 - ($ - $$) db 0        ; room for FAT32's parameter block

start:  jmp 0:.flat                     ; some BIOSes enter at 07C0:0000
.flat:  xor ax, ax
        mov ds, ax
        cli                             ; early 8088s take interrupts after a load of SS
        mov ss, ax
        mov sp, first
        sti
        cld
        mov [drive], dl
        cmp [has_lba], al
        jne load_rest
        test dl, dl
        js ask_bios

; For a floppy the BIOS would describe the drive and not the disk. Some BIOSes
; also write over the parameter block in memory, so read it from the disk.
        call transfer
        jc disk_error
        mov cx, [first + SECTOR_SIZE + BPB_TRACK_SECTORS]
        mov ax, [first + SECTOR_SIZE + BPB_HEADS]
        test cx, cx
        jnz set_geometry

ask_bios:
        mov ah, DISK_HAS_LBA
        mov bx, 0x55AA
        call disk_bios
        jc .geometry
        cmp bx, 0xAA55
        jne .geometry
        and cl, 1                       ; it takes address packets
        mov [has_lba], cl
        jnz load_rest
.geometry:
        mov ah, DISK_GEOMETRY
        call disk_bios                  ; CL = sectors on a track, DH = last head
        jc disk_error
        and cx, 0x3F
        mov al, dh
        mov ah, 0
        inc ax
set_geometry:
        mov [track_sectors], cx
        mov [heads], ax

load_rest:
        inc word [packet.block]
        call transfer
        jc disk_error
        add word [packet.offset], BLOCK_SIZE
        cmp word [packet.offset], program_end
        jb load_rest
        mov si, incomplete
        cmp word [end_mark], END_MARK
        jne stop
        jmp second_stage

disk_error:
        mov si, unreadable
; Prints the text at SI, and halts.
stop:   call print
.halt:  hlt                             ; with interrupts on, for Ctrl-Alt-Del
        jmp .halt

print:  lodsb
        mov ah, 0x0E
        mov bx, 7
        push si
        int 0x10
        pop si
        cmp byte [si], 0
        jne print
        ret

; Does `operation` on the blocks that `packet` names. Without LBA it stops at
; the end of a track, and lowers packet.count. Returns the carry flag for failure.
transfer:
        mov bp, TRIES
.try:   mov si, packet
        mov ah, [operation]
        cmp byte [has_lba], 0
        je .by_track
        or ah, WITH_LBA
        mov al, 0
        jmp short .call
.by_track:
        mov ax, [packet.block]
        mov dx, [packet.block + 2]
        mov cx, [track_sectors]
        cmp dx, cx
        jae .fail                       ; too far in to divide, let alone to reach
        div cx
        sub cx, dx                      ; the sectors left on this track
        cmp cx, [packet.count]
        jae .fits
        mov [packet.count], cx
.fits:  mov cx, dx
        inc cx                          ; sectors count from 1
        xor dx, dx
        div word [heads]
        cmp ax, 1024
        jae .fail
        mov dh, dl
        mov ch, al                      ; the cylinder, with its top two bits in CL
        ror ah, 1
        ror ah, 1
        or cl, ah
        les bx, [packet.offset]
        mov al, [packet.count]
        mov ah, [operation]
.call:  push word [packet.count]        ; a failure overwrites it
        call disk_bios
        pop word [packet.count]
        jnc .done
        mov ah, DISK_RESET              ; the motor may only be starting
        call disk_bios
        dec bp
        jnz .try
.fail:  stc
.done:  ret

disk_bios:
        mov dl, [drive]
        int 0x13
        ret

unreadable:     db "Disk error", 0
incomplete:     db "Loader damaged", 0

drive:          db 0
has_lba:        db BLOCK_SHIFT          ; not 0 for a CD, which has no geometry
block_shift:    db BLOCK_SHIFT
operation:      db DISK_READ
track_sectors:  dw 1                    ; any geometry finds sector 0
heads:          dw 1

        align 4, db 0
packet:         dw 16                   ; INT 13h's disk address packet
.count:         dw 1
.offset:        dw first + BLOCK_SIZE
.segment:       dw 0
.block:         dq 0

        times 440 - ($ - $$) db 0       ; an MBR's identifier and table follow
        times 510 - ($ - $$) db 0
        dw 0xAA55
