; Returns from its handler to the instruction that has faulted.
; note fatal-fault faults again
%include "case.inc"
        begin
        protected_mode
        handlers trap
        put '>'
        ud2
        stop
trap:
%ifdef MENDED
        add dword [esp], 2
%endif
        iret
        signature
