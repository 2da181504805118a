; Which drives the BIOS, the CMOS memory and the ATA ports show. It is run with several sets of them.
%include "bios.inc"

        line    "ATA status"
        read    0x1F7, 0x1F6, 0x177, 0x176
        line    "data area"
        each    {mov al, [0x410]}, {mov ah, [0x475]}, {mov bl, [0x48F]}, {show ax, bl}
        line    "CMOS"
        mov     al, 0x10
cmos:   each    {out 0x70, al}, {mov ah, al}, {in al, 0x71}
        each    {cmp ah, 0x14}, {je .next}, {show al} ; QEMU's versions disagree on that one
.next:  each    {mov al, ah}, {inc al}, {cmp al, 0x2D}, {jb cmos}
        line    "tables"
        mov     bx, 0x41 * 4
        call    table
        mov     bx, 0x46 * 4
        call    table

        send    0x1F6, 0xA0             ; a missing slave would not show that the reset is still going on
        send    0x176, 0xA0
        send    0x3F6, 0x06, 0x02
        send    0x376, 0x06, 0x02
%macro place 2                          ; PORT, SELECT
        line    "place"
        each    {mov dx, %1 + 7}, {call idle}
        send    %1 + 6, %2
        read    %1 + 1, %1 + 2, %1 + 3, %1 + 4, %1 + 5, %1 + 6, %1 + 7
        send    %1 + 7, 0xA1
        read    %1 + 7, %1 + 1
%endmacro
        place   0x1F0, 0xA0
        place   0x1F0, 0xB0
        place   0x170, 0xB0
        place   0x170, 0xA0
        each    {mov dx, 0x170}, {mov di, BUFFER}, {mov cx, 256}, {rep insw}

%assign i 0
%rep 2
        each    {mov dl, i}, {call survey}, {mov dl, 0x80 + i}, {call survey}, {mov dl, 0x82 + i}, {call survey}
        each    {mov dl, 0xE0 + i}, {call survey}
%assign i i + 1
%endrep
        mov     si, BUFFER
        service "no CD was booted", 0x13, 0x4B01
        dump    BUFFER, 19
        service "lock", 0x13, 0x4500, 0, 0, 0xE0
        service "eject", 0x13, 0x4600, 0, 0, 0xE0
        service "unlock", 0x13, 0x4501, 0, 0, 0xE0
        service "again", 0x13, 0x4501, 0, 0, 0xE0
        service "change", 0x13, 0x4900, 0, 0, 0xE0
        each    {mov word [request + 2], 2}, {mov word [request + 8], 511}, {mov si, request}
        service "over the end", 0x13, 0x4200, 0, 0, 0xE0
        dump    request + 2, 2
        each    {mov word [request + 2], 33}, {mov word [request + 8], 0}, {mov si, request}
        service "too many", 0x13, 0x4200, 0, 0, 0xE0
        each    {mov word [request + 2], 1}, {mov si, request}
        service "write", 0x13, 0x4300, 0, 0, 0xE0
        jmp     done

idle:   each    {in al, dx}, {test al, al}, {js idle}
        ret

; table shows the fixed disk parameters that the vector at BX points to, if they are in RAM.
table:  each    {cmp word [bx + 2], 0xF000}, {je .end}
        each    {xor esi, esi}, {lds si, [bx]}
        dump    esi, 16
        each    {push es}, {pop ds}
.end:   ret

%include "drive.inc"
done:   finish
