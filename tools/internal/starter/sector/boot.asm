; A boot sector that greets and halts.

        cpu 8086
        org 0x7C00

        jmp short start
        nop
        times 62 - ($ - $$) db 0        ; room for a FAT parameter block

; A real BIOS promises nothing but DL, the boot drive, so set up the rest.
start:  jmp 0:.flat
.flat:  xor ax, ax
        mov ds, ax
        mov es, ax
        mov ss, ax
        mov sp, 0x7C00
        cld

        mov si, greeting
print:  lodsb
        test al, al
        jz halt
        mov ah, 0x0E                    ; BIOS teletype
        xor bx, bx
        int 0x10
        jmp print

halt:   cli
        hlt
        jmp halt

greeting:
        db "Hello from the boot sector!", 13, 10, 0

        times 510 - ($ - $$) db 0
        dw 0xAA55
