; The PCI bus, through its ports, the PCI BIOS and BIOS32.
%include "bios.inc"

HOST    equ     0
ISA     equ     1 << 3
POWER   equ     1 << 3 | 3

; select FUNCTION, REGISTER leaves the data port in DX.
%macro select 2
        each    {mov dx, 0xCF8}, {mov eax, 0x80000000 | (%1) << 8 | %2}, {out dx, eax}, {mov dx, 0xCFC}
%endmacro

%macro registers 2-*
%xdefine %%function %1
%rep %0 - 1
%rotate 1
        select  %%function, %1
        each    {in eax, dx}, {show eax}
%endrep
%endmacro

; writable FUNCTION, REGISTER... shows what each holds after a write of all ones, and puts it back.
%macro writable 2-*
%xdefine %%function %1
%rep %0 - 1
%rotate 1
        select  %%function, %1
        call    try_ones
%endrep
%endmacro

%macro pci_service 3-6 0, 0, 0
        mov     di, %3
        mov     si, %3
        service %1, 0x1A, %2, %4, %5, %6
%endmacro

        cli
        line    "host bridge"
        registers HOST, 0, 4, 8, 0x0C, 0x10, 0x2C, 0x3C, 0x58, 0x5C
        line    "ISA bridge"
        registers ISA, 0, 4, 8, 0x0C, 0x2C, 0x4C, 0x60
        line    "power management"
        registers POWER, 0, 4, 8, 0x3C, 0x40, 0x58, 0x5C, 0x60, 0x64, 0x80
        line    "empty places"
        registers 1, 0
        registers 1 << 3 | 2, 0
        registers 31 << 3, 0
        registers 1 << 8, 0
        line    "writable bits"
        writable ISA, 0, 4, 8, 0x0C, 0x10, 0x2C, 0x30, 0x3C, 0xF0
        line    "narrow reads"
        select  POWER, 0
        each    {mov dx, 0xCFE}, {in ax, dx}, {show ax}
        read    0xCFD, 0xCFF
        line    "the address register"
        each    {mov dx, 0xCF8}, {mov ax, 0x1234}, {out dx, ax}, {in eax, dx}, {show eax}
        line    "with its top bit clear"
        each    {xor eax, eax}, {out dx, eax}, {mov dx, 0xCFC}, {in eax, dx}, {show eax}

        line    "power management moves"
        each    {mov dx, 0x602}, {mov ax, 0x0100}, {out dx, ax}
        select  POWER, 0x40
        each    {mov eax, 0xB001}, {out dx, eax}
        each    {mov dx, 0x602}, {in ax, dx}, {show ax}, {mov dx, 0xB002}, {in ax, dx}, {show ax}
        select  POWER, 0x80
        each    {xor al, al}, {out dx, al}
        read    0xB003

        pci_service "installation check", 0xB101, 0
        pci_service "find a device", 0xB102, 0, 0, 0x7113, 0x8086
        pci_service "find a second", 0xB102, 1, 0, 0x7113, 0x8086
        pci_service "find a class", 0xB103, 0, 0, 0x060100
        pci_service "read a byte", 0xB108, 0x08, POWER, -1
        pci_service "read a word", 0xB109, 0x02, POWER, -1
        pci_service "write a byte", 0xB10B, 0xF0, ISA, 0x11
        pci_service "write a word", 0xB10C, 0xF2, ISA, 0x2233
        pci_service "read a doubleword", 0xB10A, 0xF0, ISA
        pci_service "write a doubleword", 0xB10D, 0xF0, ISA, 0x44556677
        registers ISA, 0xF0
        pci_service "read an empty place", 0xB109, 0, 31 << 3
        pci_service "special cycle", 0xB106, 0
        pci_service "routes, with no room", 0xB10E, routes
        each    {mov ax, [routes]}, {show ax}
        pci_service "routes", 0xB10E, routes
        dump    BUFFER, 96

        line    "BIOS32"
        each    {mov ax, 0xF000}, {mov es, ax}, {xor si, si}
.search:
        add     si, 16
        cmp     dword [es:si], "_32_"
        jne     .search
        each    {mov eax, [es:si + 4]}, {mov [entry], eax}, {mov ax, [es:si + 8]}, {show ax}
        lgdt    [gdt_pointer]
        each    {mov eax, cr0}, {or al, 1}, {mov cr0, eax}, {jmp 8:protected}

try_ones:
        each    {in eax, dx}, {push eax}, {or eax, -1}, {out dx, eax}, {in eax, dx}, {show eax}, {pop eax}, {out dx, eax}
        ret

routes: dw      0, BUFFER, 0
entry:  dd      0, 8
gdt:    dq      0, 0x00CF9A000000FFFF, 0x00CF92000000FFFF
gdt_pointer:
        dw      $ - gdt - 1
        dd      gdt

        bits    32
protected:
        each    {mov ax, 16}, {mov ds, ax}, {mov es, ax}, {mov ss, ax}
        line    "an unknown service"
        each    {mov eax, "$XYZ"}, {xor ebx, ebx}, {call far [entry]}, {show al}
        line    "the PCI service"
        each    {mov eax, "$PCI"}, {xor ebx, ebx}, {call far [entry]}, {show al, ebx, ecx}
        each    {add ebx, edx}, {mov [entry], ebx}
        line    "installation check"
        each    {mov eax, 0xB101}, {xor ebx, ebx}, {xor ecx, ecx}, stc, {call far [entry]}, {setc cl}, {show eax, ebx, ecx, edx}
        line    "read a doubleword"
        each    {mov eax, 0xB10A}, {mov ebx, POWER}, {xor edi, edi}, {call far [entry]}, {show eax, ecx}
        line    "find nothing"
        each    {mov eax, 0xB102}, {xor esi, esi}, {xor edx, edx}, {call far [entry]}, {setc cl}, {show eax, cl}
        finish
