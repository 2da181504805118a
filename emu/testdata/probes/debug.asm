; The debug registers' breakpoints, and cmpxchg16b.
%define WIDTH 64
%include "kernel.inc"

WATCHED equ     0x3000
EXECUTE equ     0
WRITE   equ     1
PORT    equ     2
ACCESS  equ     3
BYTES_2 equ     1 << 2
BYTES_4 equ     3 << 2
BYTES_8 equ     2 << 2

; breakpoint N, ADDRESS, KIND enables only that one.
%macro breakpoint 3
        mov     eax, %2
        mov     dr%1, rax
        mov     eax, 2 << (2 * %1) | (%3) << (16 + 4 * %1)
        mov     dr7, rax
%endmacro

; cause shows DR6, and clears it and DR7.
%macro cause 0
        mov     rax, dr6
        show    eax
        xor     eax, eax
        mov     dr6, rax
        mov     dr7, rax
%endmacro

        breakpoint 0, first, EXECUTE
        try     "an instruction", nop, {first: nop}
        cause
        breakpoint 3, second, EXECUTE
        try     "passed with RF", {mov rax, rsp}, {push DATA}, {push rax}, {push 0x10002}, {push CODE}, {push second}, iretq, {second: nop}
        cause
        breakpoint 3, third, EXECUTE
        try     "RF serves once", {mov rax, rsp}, {push DATA}, {push rax}, {push 0x10002}, {push CODE}, {push third}, iretq, {third: jmp third}
        cause
        breakpoint 1, WATCHED, WRITE | BYTES_4
        try     "a write", {mov eax, [WATCHED]}, {mov [WATCHED + 4], al}, {mov [WATCHED + 3], al}, nop
        cause
        breakpoint 1, WATCHED, WRITE | BYTES_2
        try     "one that starts before it", {mov [WATCHED - 4], eax}, {mov [WATCHED - 3], eax}, nop
        cause
        breakpoint 2, WATCHED, ACCESS | BYTES_8
        try     "a read at level 3", user, {mov al, [WATCHED + 7]}, nop
        cause
        breakpoint 2, STACK - 0x100, WRITE
        try     "a push", {mov esp, STACK - 0xF0}, {push rax}, {push rax}, nop
        cause
        breakpoint 0, WATCHED + 5, WRITE
        try     "a round of a string", {mov edi, WATCHED}, {mov ecx, 9}, {rep stosb}, nop
        show    edi, ecx
        cause
        set_bits cr4, 8
        breakpoint 0, 0x80, PORT
        try     "a port", {out 0x81, al}, {out 0x80, al}, nop
        cause
        try     "a reserved bit", {mov rax, 1 << 32}, {mov dr7, rax}

        each    {mov qword [WATCHED], 1}, {mov qword [WATCHED + 8], 2}
        each    {mov ebx, 3}, {mov ecx, 4}, {xor edx, edx}
        try     "cmpxchg16b that differs", {mov eax, 1}, {lock cmpxchg16b [WATCHED]}, {setz sil}
        show    sil, rax, rdx
        try     "and is equal", {lock cmpxchg16b [WATCHED]}, {setz sil}
        show    sil, rax, rdx
        dump    WATCHED, 16
        try     "not aligned", {cmpxchg16b [WATCHED + 8]}
        line    "cpuid has DE, PAT and CX16"
        each    {mov eax, 1}, cpuid, {and edx, 1 << 2 | 1 << 16}, {and ecx, 1 << 13}, {show edx, ecx}
        finish
