; What the firmware's tables say. Their places, and their makers' names, are not shown.
%include "probe.inc"

; find "SIGN" leaves in EBX a table of the ROM.
%macro find 1
        line    %1
        each    {mov eax, %1}, {call search_rom}
%endmacro

; listed "SIGN" leaves in EBX a table of the RSDT, which is at EBP.
%macro listed 1
        line    %1
        each    {mov eax, %1}, {call search_rsdt}
        sum     [ebx + 4]
%endmacro

; sum SIZE shows the sum of the table at EBX.
%macro sum 1
        mov     ecx, %1
        call    show_sum
%endmacro

; fields OFFSET, SIZE shows part of it.
%macro fields 2
        each    {lea edi, [ebx + %1]}, {mov ecx, %2}
        dump    edi, ecx
%endmacro

        cli
        lgdt    [gdt_pointer]
        each    {mov eax, cr0}, {or al, 1}, {mov cr0, eax}, {jmp 8:protected}

gdt:    dq      0, 0x00CF9A000000FFFF, 0x00CF92000000FFFF
gdt_pointer:
        dw      $ - gdt - 1
        dd      gdt

        bits    32
search_rom:
        mov     ebx, 0xF0000 - 16
.next:  each    {add ebx, 16}, {cmp [ebx], eax}, {jne .next}
        ret

search_rsdt:
        lea     esi, [ebp + 36 - 4]
.next:  each    {add esi, 4}, {mov ebx, [esi]}, {cmp [ebx], eax}, {jne .next}
        ret

show_sum:
        xor     al, al
.next:  each    {add al, [ebx + ecx - 1]}, {loop .next}
        show    al
        ret

protected:
        each    {mov ax, 16}, {mov ds, ax}, {mov es, ax}, {mov ss, ax}
        find    "_MP_"
        sum     16
        fields  8, 2
        fields  11, 5
        mov     ebx, [ebx + 4]
        line    "PCMP"
        each    {movzx edx, word [ebx + 4]}, {sum edx}
        fields  0, 7
        fields  28, 20
        line    "its buses, I/O APIC and interrupts"
        sub     edx, 64
        fields  64, edx

        find    "$PIR"
        sum     128
        fields  4, 124

        find    "_SM_"
        sum     31
        each    {add ebx, 16}, {sum 15}
        fields  0, 5

        find    "RSD "
        sum     20
        fields  15, 1
        mov     ebp, [ebx + 16]
        each    {mov ebx, ebp}, {sum [ebx + 4]}
        listed  "APIC"
        each    {mov edx, [ebx + 4]}, {sub edx, 36}
        fields  36, edx
        listed  "HPET"
        fields  36, 20
        listed  "FACP"
        fields  4, 5
        fields  44, 36
        fields  88, 4
        fields  96, 16
        line    "FACS"
        each    {push ebx}, {mov ebx, [ebx + 36]}
        fields  0, 24
        each    {mov dword [ebx + 12], 0x12345}, {mov eax, [ebx + 12]}, {show eax}, {pop ebx}
        line    "DSDT"
        mov     ebx, [ebx + 40]
        sum     [ebx + 4]
.s5:    each    {inc ebx}, {cmp dword [ebx], "_S5_"}, {jne .s5}
        fields  -1, 12
        finish
