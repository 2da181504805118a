; The keyboard controller, the keyboard and the mouse, command by command.
%include "probe.inc"

; to DEVICE, BYTE... sends each byte, and shows all that comes back. A byte from the mouse has 20 above it.
%macro to 2-*
%define device %1
%rep %0 - 1
%rotate 1
        mov     al, %1
        call    device
%endrep
%endmacro

%macro mode 1
        send    0x64, 0x60
        send    0x60, %1
%endmacro

        cli
        line    "status and data at entry"
        read    0x64, 0x60
        line    "the BIOS sets up the mouse"
        each    {mov ax, 0xC205}, {mov bh, 3}, {int 0x15}, {mov ax, 0xC207}, {mov bx, controller}, {int 0x15}
        each    {mov ax, 0xC200}, {mov bh, 1}, {int 0x15}
        to      controller, 0x20
        to      mouse, 0xE9
        line    "and switches it off"
        each    {mov ax, 0xC200}, {mov bh, 0}, {int 0x15}
        to      controller, 0x20
        to      mouse, 0xE9
        mode    0x60

        line    "tests and ports"
        to      controller, 0xAA, 0xAB, 0xA9, 0xC0, 0xD0, 0xFF
        line    "ports on and off"
        to      controller, 0xA8, 0x20, 0xAD, 0x20, 0xA7, 0x20, 0xAE, 0x20
        line    "status with a byte waiting, and after it"
        send    0x64, 0x20
        read    0x64, 0x60, 0x64, 0x60
        line    "bytes put in the output buffer"
        each    {send 0x64, 0xD2}, {to keyboard, 0x1C}, {send 0x64, 0xD3}, {to keyboard, 0x5A}
        line    "A20 in the output port"
        to      controller, 0xDD, 0xD0, 0xDF, 0xD0
        line    "a byte for a device opens its port"
        mode    0x70
        to      keyboard, 0xEE
        to      mouse, 0xF2
        to      controller, 0x20
        line    "a closed port holds bytes back"
        each    {send 0x60, 0xF2}, {read 0x60}, {send 0x64, 0xAD}, {read 0x60}, {to controller, 0xFF}
        send    0xE9, "|"
        to      controller, 0xAE

        line    "requests"
        each    {send 0x21, 0xFF}, {send 0xA1, 0xFF}, {send 0xA0, 0x11}, {send 0xA1, 0x70, 2, 1, 0xFF}
        mode    0x43
        each    {send 0x60, 0xEE}, {in al, 0x20}, {and al, 2}, {show al}, {in al, 0x60}
        each    {send 0x64, 0xD4}, {send 0x60, 0xE6}, {read 0xA0}, {in al, 0x60}, {read 0xA0}
        mode    0x40

        line    "keyboard, translated"
        call    sets
        mode    0
        line    "keyboard, as it is"
        call    sets
        line    "lights, rate, off, on, defaults"
        to      keyboard, 0xED, 7, 0xF3, 0x20, 0xF5, 0xF4, 0xF6
        line    "defaults bring back set 2"
        to      keyboard, 0xF0, 1, 0xF6, 0xF0, 0
        line    "commands for set 3"
        to      keyboard, 0xFA, 0xFC, 0x1C
        line    "no such command or set"
        to      keyboard, 0x05, 0xEF, 0xF1, 0xF0, 4
        line    "keyboard reset"
        to      keyboard, 0xF0, 3, 0xFF, 0xF0, 0

        line    "mouse reset, identity, status"
        to      mouse, 0xFF, 0xF2, 0xE9
        line    "settings"
        to      mouse, 0xE8, 3, 0xF3, 40, 0xE7, 0xF4, 0xE9
        line    "remote mode"
        to      mouse, 0xE6, 0xF0, 0xE9, 0xEB, 0xEA, 0xF5, 0xE9
        line    "defaults"
        to      mouse, 0xF6, 0xE9
        line    "wrap mode"
        to      mouse, 0xEE, 0x12, 0xF2, 0xEC, 0xF2
        line    "no wheel"
        to      mouse, 0xF3, 200, 0xF3, 100, 0xF3, 60, 0xF2
        line    "wheel"
        to      mouse, 0xF3, 200, 0xF3, 100, 0xF3, 80, 0xF2, 0xEB
        line    "five buttons"
        to      mouse, 0xF3, 200, 0xF3, 200, 0xF3, 80, 0xF2, 0xEB
        line    "only a reset takes the wheel away"
        to      mouse, 0xF6, 0xF2, 0xFF, 0xEB

        line    "system control ports"
        each    {read 0x92}, {send 0xCF9, 2}, {read 0xCF9}, {send 0xCF9, 0}, {read 0xCF9}
        line    "printer control"
        each    {send 0x37A, 0x0C}, {read 0x37A}, {send 0x378, 0x55}, {read 0x378}
        jmp     done

sets:   to      keyboard, 0xF2, 0xF0, 0, 0xF0, 1, 0xF0, 0, 0xF0, 3, 0xF0, 0, 0xF0, 2
        ret

controller: each {out 0x64, al}, {jmp answers}
mouse:  each    {push ax}, {send 0x64, 0xD4}, {pop ax}
keyboard: out   0x60, al
answers: each   {in al, 0x64}, {test al, 1}, {jz .none}, {and al, 0x20}, {mov ah, al}, {in al, 0x60}
        show    ax
        jmp     answers
.none:  ret

done:   finish
