; Jumps to where its kernel was linked, before paging is on.
; note no-ram run code at physical address C0007D00
%include "case.inc"
        mistake BASE, 0xC0000000, 0
        begin
        protected_mode
        put '>'
        mov eax, BASE + kernel
        jmp eax
        times 256 - ($ - $$) db 0
kernel: stop
        signature
