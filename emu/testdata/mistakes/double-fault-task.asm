; Halts in the task that handles its double fault.
; note fatal-fault handler for a double fault
%include "case.inc"
        begin
        protected_mode
        handlers task
        mov dword [0x6000 + 8 * 8], 0x30 << 16
        mov dword [0x6000 + 8 * 8 + 4], 0x8500
        mov byte [0x6000 + 13 * 8 + 5], 0
        mov dword [0x9020], task
        mov dword [0x9038], 0x70000
        mov dword [0x904C], 8
        mov dword [0x9050], 16
        mov dword [gdt + 0x18], 0x91000067
        mov dword [gdt + 0x1C], 0x8900
        mov ax, 0x18
        ltr ax
%ifndef MENDED
        mov ax, 0x80
        mov ds, ax
%endif
task:   put '!'
        stop
        signature
