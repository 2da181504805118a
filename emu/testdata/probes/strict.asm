; Checks of long mode that QEMU lacks or makes otherwise. Intel's manual is the judge of strict.out.
%define WIDTH 64
%define EXACT
%include "kernel.inc"

HOLE    equ     0x0000800000000000

        try     "stack address in the hole", {mov rbp, HOLE}, {mov al, [rbp]}
        try     "base of fs in the hole", {set_msr 0xC0000100, HOLE}
        try     "target of syscall in the hole", {set_msr 0xC0000082, HOLE}
        try     "long mode off while paging", {set_msr EFER, 0}
        try     "top half of CR0", {mov rax, cr0}, {bts rax, 32}, {mov cr0, rax}
        try     "CR3 past the physical addresses", {mov rax, cr3}, {bts rax, 51}, {mov cr3, rax}
        try     "general detect", {mov eax, 0x2000}, {mov dr7, rax}, {mov rax, dr0}
        each    {mov rax, dr6}, {show eax}
        try     "SMEP, which cpuid does not claim", {mov rax, cr4}, {bts rax, 20}, {mov cr4, rax}
        try     "an IDT that is not canonical", {push -1}, {mov byte [rsp + 1], 0x80}, {push 0}, {lidt [rsp]}
        try     "top half of CR4", {mov rax, cr4}, {bts rax, 63}, {mov cr4, rax}
        try     "priority 16", {mov eax, 16}, {mov cr8, rax}
        mov     dword [DIRECTORY + 8], 0x2000 | BIG | ALL
        try     "a reserved bit implies the present one", {mov al, [0x200000]}

        descriptor SPARE, 0x3000, 0x67, 0x81
        try     "16-bit TSS", {mov eax, SPARE}, {ltr ax}
        line    "system types that lar knows"
        xor     edi, edi
types:  each    {lea eax, [rdi + 0x80]}, {mov [gdt + SPARE + 5], al}, {mov eax, SPARE}, {lar ebx, eax}
        jnz     .next
        show    di
.next:  inc     edi
        cmp     edi, 16
        jb      types

        finish
