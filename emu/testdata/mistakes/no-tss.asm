; Goes to level 3 with no TSS, and calls the kernel.
; note bad-table loaded no TSS
%include "case.inc"
        begin
        protected_mode
        handlers kernel
        mov byte [0x6000 + 0x30 * 8 + 5], 0xEE
%ifdef MENDED
        mov dword [0x9004], 0x80000
        mov dword [0x9008], 16
        mov ax, 0x30
        ltr ax
%endif
        push 0x2B
        push 0x70000
        push 2
        push 0x23
        push user
        iret
user:   int 0x30
kernel: put 'k'
        stop
        signature
