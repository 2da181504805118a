; Calls code that was compiled for 64 bits.
; note wrong-bits 64-bit code, but ran as 32-bit
%include "case.inc"
        begin
        protected_mode
        call main
        stop
%ifdef MENDED
main:   put 'k'
        ret
%else
        bits 64
main:   push rbp
        mov rbp, rsp
        mov rax, 0x0B0F0B0F0F4B0F4F
        mov [abs 0xB8000], rax
        pop rbp
        ret
%endif
        signature
