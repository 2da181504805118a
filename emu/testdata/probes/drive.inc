; survey shows what INT 13h says of the drive in DL, and reads from it by cylinder and by packet.
survey: mov     [surveyed], dl
        line    "drive"
        show    dl
        each    {mov dword [BUFFER], 0}, {mov word [request + 2], 1}
        service "  parameters", 0x13, 0x0800, 0, 0, [surveyed]
        each    {push ds}, {pop es}
        service "  type", 0x13, 0x1500, 0, 0, [surveyed]
        service "  extensions", 0x13, 0x4100, 0x55AA, 0, [surveyed]
        service "  read", 0x13, 0x0201, BUFFER, 0x0102, [surveyed]
        dump    BUFFER, 4
        mov     si, request
        service "  read a packet", 0x13, 0x4200, 0, 0, [surveyed]
        dump    BUFFER, 4
        dump    request + 2, 2
        each    {mov word [BUFFER], 74}, {mov si, BUFFER}
        service "  extended parameters", 0x13, 0x4800, 0, 0, [surveyed]
        jc      .end
        dump    BUFFER, 26
        dump    BUFFER + 30, 44
        each    {xor esi, esi}, {lds si, [BUFFER + 26]}
        dump    esi, 16
        each    {push es}, {pop ds}
.end:   ret

surveyed: dd    0
request: dw     16, 1, BUFFER, 0
        dq      30
