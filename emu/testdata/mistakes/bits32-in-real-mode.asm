; Calls 32-bit code from real mode.
; note wrong-bits 32-bit code, but ran as 16-bit
%include "case.inc"
        mistake WIDTH, 32, 16
        begin
        read 1, 2, 0x7E00
        jmp kernel
        signature
        bits WIDTH
kernel: mov esi, text
        mov ebx, 1
        puts
        stop
text:   db 'Kernel', 0
        sectors 2
