; The floppy controller and the DMA controllers, with a 1440K disk in drive A and a protected 720K one in B.
%include "probe.inc"

BUFFER  equ     0x1000

; command "name", BYTE... gives one, and shows what `result` does.
%macro command 2-*
        line    %1
        give    %{2:-1}
        call    result
%endmacro

%macro give 1-*
        call    give_bytes
        db      %0, %{1:-1}
%endmacro

; channel MODE, ADDRESS, SIZE sets up DMA channel 2.
%macro channel 3
        each    {mov bl, %1}, {mov esi, %2}, {mov cx, %3 - 1}, {call set_channel}
%endmacro
TO_MEMORY equ   0x46
TO_DISK equ     0x4A

        mov     byte [0x440], 0         ; or the BIOS would stop the motor
        mov     dword [0x0E * 4], interrupted
        line    "as the BIOS leaves it"
        read    0x3F0, 0x3F1, 0x3F2, 0x3F3, 0x3F4, 0x3F5, 0x3F7
        channel TO_MEMORY, BUFFER, 512
        command "a read with no reset", 0x46, 0, 2, 1, 3, 2, 18, 27, 255
        dump    BUFFER, 4
        call    show_channel
        read    0x3F7

        line    "reset"
        send    0x3F2, 0x00, 0x1C
        call    result
%rep 5
        command "sense", 0x08
%endrep
        command "version", 0x10
        command "part", 0x18
        command "no such command", 0x1F
        command "specify", 0x03, 0xDF, 0x02
        command "configure", 0x13, 0, 0x57, 3
        command "perpendicular", 0x12, 0x81
        command "lock", 0x94
        command "seek", 0x0F, 0, 9
        command "sense", 0x08
        command "further in", 0xCF, 0, 2
        command "sense", 0x08
        command "registers", 0x0E
        command "unlock", 0x14
        command "drive A", 0x04, 4
        command "drive B", 0x04, 1
        command "recalibrate", 0x07, 0
        command "sense", 0x08
        command "read an ID", 0x4A, 4
        line    "half a command"
        give    0x0F, 0
        read    0x3F4
        line    "reset by the rate register"
        send    0x3F4, 0x80
        call    result
        command "sense", 0x08
        send    0x3F2, 0x1C

        mov     byte [st0_bits], ~0x20  ; QEMU reports a seek after the last sector of a cylinder, and the chip does not
        channel TO_MEMORY, BUFFER, 36 * 512
        command "a cylinder", 0xE6, 0, 1, 0, 1, 2, 18, 27, 255
        dump    BUFFER + 18 * 512 - 4, 8
        call    show_channel
        command "one side", 0x66, 0, 3, 0, 17, 2, 18, 27, 255
        dump    BUFFER + 508, 8
        call    show_channel
        channel TO_MEMORY, BUFFER, 100
        command "part of a sector", 0xE6, 0, 3, 1, 2, 2, 18, 27, 255
        dump    BUFFER, 4
        dump    BUFFER + 508, 4
        channel TO_DISK, 0x7C00, 512
        command "write", 0xC5, 4, 5, 1, 18, 2, 18, 27, 255
        channel TO_MEMORY, 0x21000, 512
        send    0x0A, 6
        line    "masked"
        give    0xE6, 4, 5, 1, 18, 2, 18, 27, 255
        read    0x3F4, 0x08
        send    0x0A, 2
        call    result
        each    {push 0x2100}, {pop fs}, {mov ax, [fs:510]}, {show ax}
        channel 0x42, BUFFER, 512
        command "DMA that only verifies", 0xE6, 0, 6, 0, 1, 2, 18, 27, 255
        dump    BUFFER, 4
        channel TO_MEMORY, BUFFER, 512
        command "deleted data", 0x4C, 0, 0, 0, 1, 2, 18, 27, 255
        command "verify", 0x56, 0, 6, 0, 1, 2, 2, 27, 255
        command "sector 19", 0xE6, 0, 0, 0, 19, 2, 18, 27, 255
        command "cylinder 90", 0xE6, 0, 90, 0, 1, 2, 18, 27, 255

        send    0x3F2, 0x2D
        command "drive B at the wrong rate", 0xE6, 1, 1, 0, 1, 2, 9, 27, 255
        send    0x3F7, 2
        command "at its own", 0xE6, 1, 1, 1, 1, 2, 9, 27, 255
        dump    BUFFER, 4
        read    0x3F1, 0x3F2
        channel TO_DISK, BUFFER, 512
        command "it is protected", 0xC5, 1, 1, 0, 1, 2, 9, 27, 255

        send    0x3F2, 0x1C
        send    0x3F7, 0
        command "no DMA", 0x03, 0xDF, 0x03
        line    "read through the port"
        give    0x66, 0, 7, 0, 4, 2, 5, 27, 255
        read    0x3F4
        each    {mov di, BUFFER}, {mov dx, 0x3F5}, {mov cx, 1024}, {rep insb}
        call    result
        dump    BUFFER + 508, 8

        line    "DMA registers"
        send    0x0C, 0
        send    0x02, 0x34, 0x12
        send    0x03, 0x78, 0x56
        send    0xD8, 0
        send    0xC4, 0xCD, 0xAB
        send    0xC6, 0x01, 0xEF
        read    0x02, 0x02, 0x03, 0x03, 0xC4, 0xC4, 0xC6, 0xC6, 0x0D, 0xD0
        send    0x83, 1
        send    0x87, 2
        send    0x8B, 3
        send    0x8F, 4
        read    0x81, 0x83, 0x87, 0x8B, 0x8F
        jmp     done

give_bytes:
        pop     si
        lodsb
        movzx   cx, al
        each    {mov dx, 0x3F5}, {rep outsb}
        jmp     si

; result waits for the controller. It shows the number of interrupts, and the bytes of the result.
result: mov     dx, 0x3F4
.busy:  each    {in al, dx}, {test al, al}, {jns .busy}
        each    {mov ah, al}, {mov al, 0}, {xchg al, [interrupts]}, {show ax}
        mov     ah, [st0_bits]
.next:  each    {in al, dx}, {test al, 0x40}, {jz .end}
        each    {inc dx}, {in al, dx}, {dec dx}, {and al, ah}, {show al}, {mov ah, 0xFF}
        jmp     .next
.end:   ret

set_channel:
        send    0x0A, 6
        send    0x0C, 0
        each    {mov eax, esi}, {out 0x04, al}, {shr eax, 8}, {out 0x04, al}, {mov al, ah}, {out 0x81, al}
        each    {mov al, cl}, {out 0x05, al}, {mov al, ch}, {out 0x05, al}, {mov al, bl}, {out 0x0B, al}
        send    0x0A, 2
        ret

show_channel:
        read    0x04, 0x04, 0x05, 0x05, 0x08, 0x08
        ret

interrupted:
        each    {push ax}, {inc byte [cs:interrupts]}, {mov al, 0x20}, {out 0x20, al}, {pop ax}
        iret

interrupts: db  0
st0_bits: db    0xFF

done:   finish
