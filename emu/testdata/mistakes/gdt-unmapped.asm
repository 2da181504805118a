; Turns paging on with its GDT at an address that is not mapped.
; note bad-table the GDT's base, 800000, is not mapped
%include "case.inc"
        mistake BASE, 0x800000, gdt
        begin
        protected_mode
        paging 0x10000
        put '>'
        lgdt [pointer]
        mov ax, 16
        mov ds, ax
        stop
pointer: dw 23
        dd BASE
        signature
