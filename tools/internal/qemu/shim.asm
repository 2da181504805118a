; An option ROM through which the driver sees what the guest asks of QEMU's BIOS.
; Each hook goes on to the BIOS with registers and flags as they came. The driver
; has breakpoints on the `nop`s, and passes one by adding 1 to IP.

TELETYPE_PORT   equ 0x403               ; a second debug console
; These page registers of the DMA controllers hold a byte each, and nothing uses them.
READS_PORT      equ 0x82                ; counts the reads of the BIOS's ticks that gave the same
TICK_PORT       equ 0x83                ; the low byte of that
SERIAL_PORT     equ 0x87                ; set at a look for a serial byte
POLLS_PORT      equ 0x89                ; counts the looks for a key that find none, up to 255
CALLS_PORT      equ 0x8A
CALLED_DISK     equ 1                   ; for a transfer
CALLED_BUFFER   equ 2                   ; a look was at the keyboard buffer, and not at the shift flags
SLEEP_PORT      equ 0x8B                ; 0 unless such a look may sleep until an interrupt
SLEEP_ALLOWED   equ 1                   ; set by the driver
SLEEP_BEGUN     equ 2
WOKE_PORT       equ 0x8F                ; the time at which the last sleep ended
LONGEST_WAKE    equ 2                   ; a guest that is awake for longer has work to do

PCI_ADDRESS     equ 0xCF8
PCI_DATA        equ 0xCFC
HEARTBEAT_LOCK  equ 0x8000FF68
HEARTBEAT_ON    equ 0x06

BIOS_SEGMENT    equ 0xF000
CURSOR          equ 0x450
PAGE            equ 0x462
TICKS           equ 0x46C
KEY_HEAD        equ 0x41A
KEY_TAIL        equ 0x41C

%macro hook 2
        mov eax, [4 * %1]
        mov [cs:%2.old], eax
        mov word [4 * %1], %2
        mov [4 * %1 + 2], cs
%endmacro

%macro chain 0
        db 0xEA                         ; jmp far
.old:   dd 0
%endmacro

; Sets bits in a port. It changes the flags.
%macro note 2
        push ax
        in al, %1
        or al, %2
        out %1, al
        pop ax
%endmacro

; Leaves the time in AL, in units of 65 microseconds. It changes EAX and EDX.
%macro read_time 0
        rdtsc
        shr eax, 16
%endmacro

; Sets the zero flag if the keyboard buffer is empty.
%macro test_buffer 0
        push ds
        push ax
        xor ax, ax
        mov ds, ax
        mov ax, [KEY_HEAD]
        cmp ax, [KEY_TAIL]
        pop ax
        pop ds
%endmacro

        db 0x55, 0xAA, ROM_SIZE / 512
        jmp install
        times 0x20 - ($ - $$) db 0      ; no PCI or Plug and Play header

; Wipes the banner, and leaves the cursor where the banner's last line would.
install:
        pushad
        push ds
        xor ax, ax
        mov ds, ax
        mov ax, 0x0600
        mov bh, 0x07
        xor cx, cx
        mov dx, 0x034F
        int 0x10
        mov ah, 0x02
        mov bh, 0
        mov dx, 0x0200
        int 0x10
        hook 0x00, divide_error
        hook 0x06, invalid_opcode
        hook 0x10, video
        hook 0x13, disk
        hook 0x14, serial
        hook 0x15, system
        hook 0x16, keyboard
        hook 0x18, no_boot
        hook 0x19, boot_again
        hook 0x1A, time
        pop ds
        popad
        retf

divide_error:
        nop
        chain
invalid_opcode:
        nop
        chain
no_boot:
        nop
        chain
boot_again:
        nop
        chain

disk:
        pushf
        push ax
        and ah, 0xBE
        cmp ah, 0x02                    ; read or write, by CHS or by packet
        pop ax
        jne .pass
        note CALLS_PORT, CALLED_DISK
.pass:  popf
        chain

serial:
        pushf
        push ax
        and ah, 0xFE
        cmp ah, 0x02                    ; receive, or status
        pop ax
        jne .pass
        note SERIAL_PORT, 1
.pass:  popf
        chain

; A wait starts the heartbeat, without which it would take twice its time. clock.go tells why.
system:
        pushf
        cmp ah, 0x86
        je .waits
        cmp ah, 0x83
        jne .pass
.waits: push eax
        push dx
        mov dx, PCI_ADDRESS
        in eax, dx
        push eax
        mov eax, HEARTBEAT_LOCK
        out dx, eax
        mov dl, PCI_DATA & 0xFF
        mov al, HEARTBEAT_ON
        out dx, al
        mov dl, PCI_ADDRESS & 0xFF
        pop eax
        out dx, eax
        pop dx
        pop eax
.pass:  popf
        chain

; If the driver allows it, a guest that has read the same tick 255 times sleeps until an interrupt.
time:
        pushf
        test ah, ah
        jnz .pass
        cmp [cs:.may_sleep], ah
        je .pass
        push ax
        push ds
        xor ax, ax
        mov ds, ax
        mov ah, [TICKS]
        pop ds
        in al, TICK_PORT
        cmp al, ah
        mov al, ah
        out TICK_PORT, al
        mov al, 0
        jne .store
        in al, READS_PORT
        inc al
        jnz .store
        sti
        hlt
.store: out READS_PORT, al
        pop ax
.pass:  popf
        chain
.may_sleep:
        db 0

keyboard:
        pushf
        test ah, 0xEF                   ; functions 00h and 10h
        jz .read
        test ah, 0xEC                   ; 01h, 02h, 11h, 12h and the harmless 03h
        jnz .pass
        test ah, 0x02
        jnz .count
        test_buffer
        jnz .pass
        note CALLS_PORT, CALLED_BUFFER
.count: push ax
        in al, POLLS_PORT
        add al, 1
        sbb al, 0
        out POLLS_PORT, al
        pop ax
.polled:
        nop
        push ax
        in al, SLEEP_PORT
        cmp al, SLEEP_ALLOWED
        pop ax
        jb .pass
        push eax
        push edx
        je .sleep
        read_time
        mov ah, al
        in al, WOKE_PORT
        sub ah, al
        cmp ah, LONGEST_WAKE
        mov al, 0
        ja .store
.sleep: sti
        hlt
.slept: read_time
        out WOKE_PORT, al
        in al, SLEEP_PORT               ; the driver may have ended it meanwhile
        test al, al
        jz .store
        mov al, SLEEP_BEGUN
.store: out SLEEP_PORT, al
        pop edx
        pop eax
        jmp .pass
.read:  cli
        test_buffer
        jnz .pass
.blocked:
        nop
        sti
        hlt
.asleep:
        jmp .read
.pass:  popf
        chain

video:
        pushf
        pusha
        mov bp, sp
        cmp ah, 0x0E
        je .teletype
        cmp ah, 0x13
        je .string
.pass:  popa
        popf
        chain

.teletype:
        cmp word [bp + 20], BIOS_SEGMENT
        je .banner
        mov dx, TELETYPE_PORT
        out dx, al
        jmp .pass
.banner:
        popa
        popf
        iret

; A string that starts at the cursor and takes it along counts as teletype output.
.string:
        test al, 1
        jz .pass
        push ds
        xor si, si
        mov ds, si
        movzx si, byte [PAGE]
        shl si, 1
        cmp bh, [PAGE]
        jne .compared
        cmp dx, [CURSOR + si]
.compared:
        pop ds
        jne .pass
        jcxz .pass
        mov si, [bp + 4]                ; the caller's BP
        shr al, 1
        and ax, 1
        inc ax
        mov di, ax                      ; 2 if attributes lie between the characters
        mov dx, TELETYPE_PORT
.next:  mov al, [es:si]
        out dx, al
        add si, di
        loop .next
        jmp .pass

ROM_SIZE        equ 1024
        times ROM_SIZE - 1 - ($ - $$) db 0
        db 0                            ; the driver makes the sum of all bytes zero
