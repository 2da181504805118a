; The graphics card beyond the VGA: its PCI function, Bochs's registers, and video memory through banks and the framebuffer.
%include "bios.inc"

CARD    equ     2 << 3
LINEAR  equ     0xFD000000
MOVED   equ     0xE0000000
MMIO    equ     0xFEBF0000
ROM     equ     0xFEBE0000

ID      equ     0
WIDTH   equ     1
HEIGHT  equ     2
DEPTH   equ     3
ENABLE  equ     4
BANK    equ     5
PITCH   equ     6
LEFT    equ     8
TOP     equ     9

; select REGISTER leaves the data port of the card's configuration space in DX.
%macro select 1
        each    {mov dx, 0xCF8}, {mov eax, 0x80000000 | CARD << 8 | %1}, {out dx, eax}, {mov dx, 0xCFC}
%endmacro

%macro configure 2
        select  %1
        each    {mov eax, %2}, {out dx, eax}
%endmacro

; dispi REGISTER, VALUE... writes Bochs's registers.
%macro dispi 2-*
%rep %0 / 2
        each    {mov dx, 0x1CE}, {mov ax, %1}, {out dx, ax}, {inc dx}, {mov ax, %2}, {out dx, ax}
%rotate 2
%endrep
%endmacro

; peek ADDRESS... adds a doubleword from each to the line.
%macro peek 1-*
%rep %0
        each    {mov eax, [dword %1]}, {show eax}
%rotate 1
%endrep
%endmacro

; fill ADDRESS, SEED stores 200 doublewords that count up, and sum ADDRESS adds their sum to the line.
%macro fill 2
        each    {mov edi, %1}, {mov eax, %2}, {call fill_memory}
%endmacro

%macro sum 1
        each    {mov esi, %1}, {call sum_memory}
%endmacro

        cli
        lgdt    [gdt_pointer]           ; DS gets a limit of 4 GiB, and keeps it in real mode
        each    {mov eax, cr0}, {or al, 1}, {mov cr0, eax}, {push 8}, {pop ds}, {dec ax}, {mov cr0, eax}, {push 0}, {pop ds}

        line    "the function"
%assign register 0
%rep 16
        select  register
        each    {in eax, dx}, {show eax}
%assign register register + 4
%endrep
        line    "its ROM"
        peek    ROM
        configure 0x30, ROM | 1
        each    {movzx ebx, word [dword ROM + 0x18]}, {mov ax, [dword ROM]}, {show ax}
        peek    ROM + ebx, ROM + ebx + 4

        line    "at boot"
        call    show_dispi
        line    "versions"
        dispi   ID, 0xB0C2, ID, 0xB0C6
        each    {in ax, dx}, {show ax}, {inc dx}, {in ax, dx}, {show ax}
        read    0x1CE, 0x1CF
        line    "limits"
        dispi   ENABLE, 2
        call    show_dispi
        line    "odd values"
        dispi   WIDTH, 643, HEIGHT, 0, DEPTH, 7, ENABLE, 0x81
        call    show_dispi
        line    "too large"
        dispi   DEPTH, 32, WIDTH, 0xFFFF, HEIGHT, 0xFFFF, LEFT, 20000, TOP, 1, BANK, 0x1FF
        call    show_dispi
        line    "panned"
        dispi   ENABLE, 0, WIDTH, 640, HEIGHT, 480, ENABLE, 0x81, PITCH, 1030, LEFT, 9, TOP, 3000
        call    show_dispi
        line    "MMIO"
        peek    MMIO, MMIO + 0xFC, MMIO + 0x100, MMIO + 0x180, MMIO + 0x500, MMIO + 0x510, MMIO + 0x600, MMIO + 0x604, MMIO + 0x800
        each    {mov word [dword MMIO + 0x404], 0x0302}, {mov al, [dword MMIO + 0x405]}, {show al}
        each    {mov dword [dword MMIO + 0x604], 0xBEBEBEBE}, {mov dword [dword MMIO + 0x510], 0x00020001}
        peek    MMIO + 0x604
        mov     dword [dword MMIO + 0x604], 0x1E1E1E1E
        call    show_dispi

        service "a banked mode", 0x10, 0x4F02, 0x0142
        line    "from a bank to the framebuffer"
        dispi   BANK, 3
        fill    0xA0000, 0x1000
        sum     LINEAR + 3 * 0x10000
        line    "and back"
        fill    LINEAR + 3 * 0x10000 + 0xFD00, 0x2000
        sum     0xAFC00
        line    "through the window function"
        each    {mov ax, 0x4F01}, {mov cx, 0x0142}, {mov di, BUFFER}, {int 0x10}
        each    {xor bx, bx}, {mov dx, 4}, {call far [BUFFER + 12]}
        peek    0xA0000
        line    "the ends of the framebuffer"
        fill    LINEAR + 0x1000000 - 400, 0x3000
        peek    LINEAR - 4, LINEAR + 0xFFFFFC, LINEAR + 0xFFFFFE, LINEAR + 0x1000000
        line    "code in it"
        each    {mov dword [dword LINEAR + 0x500000], 0xCB0140}, {call run_linear}
        each    {mov dword [dword LINEAR + 0x500000], 0xCB0240}, {call run_linear}

        line    "sized"
        configure 0x10, -1
        each    {in eax, dx}, {show eax}
        peek    LINEAR + 3 * 0x10000
        line    "moved"
        configure 0x10, MOVED
        sum     MOVED + 3 * 0x10000
        fill    MOVED + 3 * 0x10000, 0x4000
        peek    LINEAR + 3 * 0x10000
        line    "switched off"
        configure 4, 0x101
        peek    MOVED + 3 * 0x10000, MMIO
        line    "moved back"
        configure 0x10, LINEAR
        configure 0x18, MOVED
        configure 4, 0x103
        sum     LINEAR + 3 * 0x10000
        peek    MOVED + 0x500

        service "mode 13h", 0x10, 0x0013
        fill    LINEAR, 0x5000
        sum     0xA0000
        service "text", 0x10, 0x0003
        mov     word [dword 0xB8002], 0x1E41
        mov     word [dword LINEAR + 8], 0x2F42
        peek    LINEAR + 4, 0xB8004
        jmp     done

show_dispi:
        xor     cx, cx
.next:  each    {mov dx, 0x1CE}, {mov ax, cx}, {out dx, ax}, {inc dx}, {in ax, dx}, {show ax}
        inc     cx
        cmp     cx, 12
        jb      .next
        ret

fill_memory:
        mov     cx, 200
.next:  each    {mov [edi], eax}, {add edi, 4}, {inc eax}, {loop .next}
        ret

sum_memory:
        each    {mov cx, 200}, {xor eax, eax}
.next:  each    {add eax, [esi]}, {add esi, 4}, {loop .next}
        show    eax
        ret

; run_linear calls "mov al, N; retf" in the framebuffer, and shows AL.
run_linear:
        mov     byte [dword LINEAR + 0x500000], 0xB0
        each    {mov eax, cr0}, {or al, 1}, {mov cr0, eax}, {jmp 24:.protected}
.protected:
        call    16:0
        each    {mov ebx, cr0}, {dec bx}, {mov cr0, ebx}, {jmp 0:.real}
.real:  show    al
        ret

gdt:    dq      0, 0x00CF92000000FFFF, 0xFD009A500000FFFF, 0x00009A000000FFFF
gdt_pointer:
        dw      $ - gdt - 1
        dd      gdt
done:   finish
