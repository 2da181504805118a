; The kernel's Multiboot header, and the parts of memory that the kernel takes.

HEADER1_MAGIC   equ 0x1BADB002
HEADER2_MAGIC   equ 0xE85250D6
LOADER1_MAGIC   equ 0x2BADB002
LOADER2_MAGIC   equ 0x36D76289

struc header1
.magic:         resd 1
.flags:         resd 1
.checksum:      resd 1
.addresses:     resd 4
.entry:         resd 1
.video_type:    resd 1
.video:         resd 3                  ; width, height and depth
endstruc
WANTS_VIDEO     equ 1 << 2
HAS_ADDRESSES   equ 1 << 16

struc header2
.magic:         resd 1
.architecture:  resd 1
.length:        resd 1
.checksum:      resd 1
endstruc

struc request                           ; a tag of header2
.type:          resw 1
.flags:         resw 1
.size:          resd 1
endstruc
OPTIONAL        equ 1
ASKS_INFO       equ 1
LAST_REQUEST    equ 10
LAST_TAG        equ 21

struc addresses
.header:        resd 1
.load:          resd 1
.load_end:      resd 1
.bss_end:       resd 1
endstruc

struc range                             ; of a relocatable kernel
.lowest:        resd 1
.highest:       resd 1
.alignment:     resd 1
endstruc

; Reads the file to the top of memory, and fills in `parts` and `entry`.
read_kernel:
        mov esi, [kernel_name]
        call find_file
        mov [file_size], ecx
        mov edi, [memory_top]
        sub edi, ecx
        fail_if b, no_memory
        and edi, -PAGE_SIZE
        cmp edi, MEGABYTE
        fail_if b, no_memory
        mov [file], edi
        call [read_file]

        mov dword [parts_end], parts
        call read_header
        cmp dword [address_fields], 0
        je .elf
        call use_addresses
        jmp .entry
.elf:   call read_elf
.entry: mov eax, [entry_field]
        test eax, eax
        jz .done
        mov eax, [eax]
        mov [entry], eax
.done:  ret

; Stops unless the ECX bytes at ESI lie in the kernel's file. Changes no register.
check_in_file:
        push esi
        sub esi, [file]
        fail_if b, damaged_kernel
        add esi, ecx
        fail_if c, damaged_kernel
        cmp esi, [file_size]
        fail_if a, damaged_kernel
        pop esi
        ret

; A kernel with both headers is booted by the first version, as in QEMU.
read_header:
        mov eax, HEADER1_MAGIC
        mov ebx, 3
        mov edx, 4
        mov edi, 8 * 1024
        call find_header
        je read_header1
        mov eax, HEADER2_MAGIC
        mov ebx, 4
        mov edx, 8
        mov edi, 32 * 1024
        call find_header
        fail_if ne, no_header
        jmp read_header2

; Looks in the first EDI bytes, at each multiple of EDX, for EBX words that
; start with EAX and add up to 0. Returns the zero flag and ESI if they are there.
find_header:
        cmp edi, [file_size]
        jbe .bounded
        mov edi, [file_size]
.bounded:
        mov esi, [file]
        add edi, esi
        sub esi, edx
.next:  add esi, edx
        lea ecx, [esi + ebx * 4]
        cmp ecx, edi
        ja .done
        cmp [esi], eax
        jne .next
        xor ebp, ebp
        mov ecx, ebx
.sum:   add ebp, [esi + ecx * 4 - 4]
        loop .sum
        jnz .next
        mov [header], esi
.done:  ret

read_header1:
        mov dword [magic], LOADER1_MAGIC
        mov dword [write_info], write_info1
        test dword [esi + header1.flags], HAS_ADDRESSES
        jz .video
        mov ecx, header1.video_type
        call check_in_file
        lea eax, [esi + header1.addresses]
        mov [address_fields], eax
        lea eax, [esi + header1.entry]
        mov [entry_field], eax
.video: test byte [esi + header1.flags], WANTS_VIDEO
        jz .done
        cmp dword [esi + header1.video_type], 0
        jne .done                       ; it wants text
        lea eax, [esi + header1.video]
        mov [video_request], eax
.done:  ret

read_header2:
        mov dword [magic], LOADER2_MAGIC
        mov dword [write_info], write_info2
        cmp dword [esi + header2.architecture], 0
        fail_if ne, unknown_demand
        add esi, header2_size
.tag:   mov ecx, request_size
        call check_in_file
        movzx eax, word [esi + request.type]
        test eax, eax
        jz .done
        mov ecx, [esi + request.size]
        cmp ecx, request_size
        fail_if b, damaged_kernel
        call check_in_file
        lea ebx, [esi + request_size]
        test byte [esi + request.flags], OPTIONAL
        jnz .keep
        call check_demand
.keep:  cmp eax, LAST_REQUEST
        ja .next
        movzx eax, word [.variables + eax * 2]
        test eax, eax
        jz .next
        mov [eax], ebx
.next:  add esi, ecx
        align_up esi, 8
        jmp .tag
.done:  ret
; By a tag's type, the variable that points to its body. The others ask for
; what is always so, or bind only a loader under UEFI.
.variables:
        dw 0, 0, address_fields, entry_field, 0, video_request, 0, 0, 0, 0, relocation

; The tag at ESI, of type EAX and ECX bytes, is not optional. Changes EDX.
check_demand:
        cmp eax, LAST_REQUEST
        fail_if a, unknown_demand
        cmp eax, ASKS_INFO
        jne .done
        mov edx, request_size
.next:  cmp edx, ecx
        jae .done
        cmp dword [esi + edx], LAST_TAG
        fail_if a, unknown_demand
        add edx, 4
        jmp .next
.done:  ret

; The header says where it lies itself, which places the file around it.
use_addresses:
        mov ebx, [address_fields]
        mov esi, [file]
        mov edi, [ebx + addresses.header]
        sub edi, [header]
        add edi, esi                    ; where the file's first byte would go
        mov eax, [ebx + addresses.load]
        cmp eax, -1                     ; "from the start of the file"
        je .placed
        add esi, eax
        sub esi, edi
        mov edi, eax
.placed:
        mov ecx, [ebx + addresses.load_end]
        jecxz .whole_file
        sub ecx, edi
        jmp .sized
.whole_file:
        mov ecx, [file]
        add ecx, [file_size]
        sub ecx, esi
.sized: mov edx, [ebx + addresses.bss_end]
        test edx, edx
        jz .no_bss
        sub edx, edi
        jmp add_part
.no_bss:
        mov edx, ecx

; Notes that EDX bytes at EDI start with the ECX bytes at ESI. Changes EAX and ECX.
add_part:
        cmp ecx, edx
        jbe .fits
        mov ecx, edx
.fits:  jecxz .note
        call check_in_file
.note:  mov eax, [parts_end]
        cmp eax, parts + MAX_SEGMENTS * part_size
        fail_if ae, too_many
        mov [eax + part.address], edi
        mov [eax + part.memory_size], edx
        mov [eax + part.source], esi
        mov [eax + part.file_size], ecx
        add dword [parts_end], part_size
        ret

; What stands between these two macros runs for each part in turn, with EBX at it.
%macro for_parts 0
        mov ebx, parts
.part:
%endmacro

%macro end_parts 0
.next:  add ebx, part_size
        cmp ebx, [parts_end]
        jb .part
%endmacro

; Checks that every part lies in free memory, and sets next_free after the last.
place_kernel:
        call measure_kernel
        call relocate
        xor ebp, ebp                    ; counts the parts that hold the entry point
        for_parts
        mov edi, [ebx + part.address]
        mov eax, [entry]
        sub eax, edi
        cmp eax, [ebx + part.memory_size]
        jae .other
        inc ebp
        jmp .check
.other: cmp edi, [memory_top]
        jb .check
        mov dword [ebx + part.memory_size], 0 ; linkers put stray notes where there is no memory
        mov dword [ebx + part.file_size], 0
        jmp .next
.check: mov edx, edi
        add edx, [ebx + part.memory_size]
        fail_if c, bad_address
        cmp edx, [file]
        fail_if a, no_memory
        mov eax, edi
        call end_of_ram
        cmp edx, eax
        fail_if a, bad_address
        end_parts
        test ebp, ebp
        fail_if z, bad_entry
        call measure_kernel
        cmp edx, MEGABYTE
        jae .done
        mov edx, MEGABYTE
.done:  mov [next_free], edx
        ret

; Sets kernel_start and kernel_end, and returns them in EAX and EDX.
measure_kernel:
        or eax, -1
        xor edx, edx
        for_parts
        mov ecx, [ebx + part.memory_size]
        jecxz .next
        add ecx, [ebx + part.address]
        cmp edx, ecx
        jae .start
        mov edx, ecx
.start: cmp eax, [ebx + part.address]
        jbe .next
        mov eax, [ebx + part.address]
        end_parts
        mov [kernel_start], eax
        mov [kernel_end], edx
        ret

; Moves a relocatable kernel, from EAX to EDX, into the range that it asks for, unless it is linked there.
relocate:
        mov esi, [relocation]
        test esi, esi
        jz .done
        mov ecx, [esi + range.alignment]
        cmp ecx, 1
        adc ecx, 0                      ; 0 counts as 1
        mov edi, [esi + range.lowest]
        cmp edi, MEGABYTE
        jae .lowest
        mov edi, MEGABYTE
.lowest:
        dec edx
        cmp edx, [esi + range.highest]
        ja .move
        cmp eax, edi
        jb .move
        xor edx, edx
        div ecx
        test edx, edx
        jz .done
.move:  lea eax, [edi + ecx - 1]
        xor edx, edx
        div ecx
        imul eax, ecx
        sub eax, [kernel_start]         ; the distance
        add [entry], eax
        for_parts
        add [ebx + part.address], eax
        end_parts
        call measure_kernel
        dec edx
        cmp edx, [esi + range.highest]
        fail_if a, bad_address
.done:  ret

; All below info_end is in use until the kernel runs.
check_info_is_clear:
        mov eax, [kernel_name]
        mov [subject], eax
        mov eax, [kernel_start]
        cmp eax, [info_end]
        fail_if b, bad_address
        ret

; This comes last, since a kernel may lie over BUFFER and FOLDER.
copy_segments:
        for_parts
        mov edi, [ebx + part.address]
        mov esi, [ebx + part.source]
        mov ecx, [ebx + part.file_size]
        call copy
        mov ecx, [ebx + part.memory_size]
        sub ecx, [ebx + part.file_size]
        xor eax, eax
        rep stosb
        end_parts
        ret
