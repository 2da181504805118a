; The A20 line, the memory map, and memory for modules.

USABLE          equ 1
SMAP            equ 0x534D4150

; No one way works everywhere: try the BIOS, the keyboard controller, and port 92h.
enable_a20:
        mov ecx, 1
        call wait_for_a20
        jne .done
        mov eax, 0x2401
        in_real_mode system_bios
        call wait_long_for_a20
        jne .done
        call wait_for_controller
        mov al, 0xD1                    ; write its output port
        out 0x64, al
        call wait_for_controller
        mov al, 0xDF
        out 0x60, al
        call wait_for_controller
        call wait_long_for_a20
        jne .done
        in al, 0x92
        or al, 2
        and al, ~1                      ; this bit resets the machine
        out 0x92, al
        call wait_long_for_a20
        fail_if e, no_a20
.done:  ret

; Tests up to ECX times whether an address 1 MiB higher is the same memory, and returns the zero flag if so.
wait_long_for_a20:
        mov ecx, 0x10000
wait_for_a20:
        mov eax, [sector + MEGABYTE]
        inc eax
        mov [sector], eax
        cmp eax, [sector + MEGABYTE]
        loope wait_for_a20
        ret

wait_for_controller:
        mov ecx, 0x10000                ; there may be none
.poll:  in al, 0x64
        test al, 2
        loopnz .poll
        ret

read_memory_map:
        in_real_mode memory_bios
        movzx eax, ax
        mov [lower_kib], eax
        cmp eax, LEAST_LOW_KIB
        fail_if b, no_memory

        mov edi, regions
        xor ebx, ebx
.next:  mov eax, 0xE820
        mov edx, SMAP
        mov ecx, region.reserved
        push edi
        in_real_mode system_bios
        pop edi
        jc .listed
        cmp eax, SMAP
        jne .listed
        add edi, region_size
        test ebx, ebx
        jz .listed
        cmp edi, regions + MAX_REGIONS * region_size
        jb .next
.listed:
        cmp edi, regions
        jne .mapped
        call make_memory_map
.mapped:
        mov [regions_end], edi
        mov eax, MEGABYTE
        call end_of_ram
        and eax, -PAGE_SIZE
        mov [memory_top], eax
        sub eax, MEGABYTE
        shr eax, 10
        mov [upper_kib], eax
        ret

; An older BIOS only tells sizes. Returns the end of the map in EDI.
make_memory_map:
        mov eax, 0xE801
        xor ebx, ebx
        xor ecx, ecx
        xor edx, edx
        in_real_mode system_bios        ; AX or CX = KiB below 16 MiB, BX or DX = 64 KiB above
        jc .oldest
        test cx, cx
        jz .sizes
        mov eax, ecx
        mov ebx, edx
.sizes: movzx eax, ax
        cmp eax, 15 * 1024
        jb .known                       ; there is a hole below 16 MiB, or no more
        movzx ebx, bx
        shl ebx, 6
        add eax, ebx
        jmp .known
.oldest:
        mov ah, 0x88
        in_real_mode system_bios
        fail_if c, no_memory
        movzx eax, ax
.known: mov edi, regions + region_size
        shl eax, 10
        mov dword [edi + region.start], MEGABYTE
        mov [edi + region.length], eax
        mov byte [edi + region.type], USABLE
        mov eax, [lower_kib]
        shl eax, 10
        mov [regions + region.length], eax
        mov byte [regions + region.type], USABLE
        add edi, region_size
        ret

; Moves EAX on to the end of the usable memory that it lies in, if any. Changes only EAX.
end_of_ram:
        push esi
        push edx
.again: mov esi, regions
.region:
        cmp dword [esi + region.type], USABLE
        jne .next
        cmp dword [esi + region.start + 4], 0
        jne .next
        mov edx, [esi + region.start]
        cmp eax, edx
        jb .next
        add edx, [esi + region.length]
        jc .clamp
        cmp dword [esi + region.length + 4], 0
        je .compare
.clamp: or edx, -1
.compare:
        cmp eax, edx
        jae .next
        mov eax, edx                    ; another region may go on from here
        jmp .again
.next:  add esi, region_size
        cmp esi, [regions_end]
        jb .region
        pop edx
        pop esi
        ret

; Returns in EDI room for ECX bytes, after all that is loaded and below the kernel's file. Changes only EDI.
allocate:
        mov edi, [next_free]
        align_up edi, 16
        mov [next_free], edi
        add [next_free], ecx
        fail_if c, no_memory
        push eax
        mov eax, [next_free]
        cmp eax, [file]
        fail_if a, no_memory
        pop eax
        ret
