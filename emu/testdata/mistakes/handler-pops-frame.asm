; Takes the frame of a fault off the stack, and halts. Mended, it goes on with its work.
; note fatal-fault handler for a general protection fault
%include "case.inc"
        begin
        protected_mode
        handlers trap
        mov ax, 0x80
        mov ds, ax
trap:   add esp, 16
%ifdef MENDED
        jmp resume
%endif
        put '!'
        stop
resume: put 'k'
        stop
        signature
