; The boot information. Both versions are written from INFO on, with EDI at their end.

struc info1
.flags:         resd 1
.lower_kib:     resd 1
.upper_kib:     resd 1
.boot_device:   resd 1
.command_line:  resd 1
.module_count:  resd 1
.modules:       resd 1
.section_count: resd 1
.section_size:  resd 1
.sections:      resd 1
.section_names: resd 1
.map_length:    resd 1
.map:           resd 1
.drives:        resd 3
.loader_name:   resd 1
.apm:           resd 1
.vbe_card:      resd 1
.vbe_detail:    resd 1
.vbe_mode:      resw 4
.framebuffer:   resb screen_size
.colors:        resb 8
endstruc

; Its flags, which tell the fields that are valid.
HAS_BASICS      equ 1 << 0 | 1 << 1 | 1 << 2 | 1 << 3 | 1 << 6 | 1 << 9
HAS_SECTIONS    equ 1 << 5
HAS_VBE         equ 1 << 11
HAS_FRAMEBUFFER equ 1 << 12

; The tags of version 2.
TAG_END         equ 0
TAG_COMMAND_LINE equ 1
TAG_LOADER_NAME equ 2
TAG_MODULE      equ 3
TAG_MEMORY_SIZES equ 4
TAG_BOOT_DEVICE equ 5
TAG_MEMORY_MAP  equ 6
TAG_VBE         equ 7
TAG_FRAMEBUFFER equ 8
TAG_SECTIONS    equ 9
TAG_OLD_RSDP    equ 14
TAG_NEW_RSDP    equ 15
TAG_LOAD_BASE   equ 21

; ACPI's root pointer.
EBDA_SEGMENT    equ 0x40E
RSDP_REVISION   equ 15
OLD_RSDP_SIZE   equ 20
NEW_RSDP_SIZE   equ 36

%macro set_field 2
        mov eax, %2
        mov [INFO + info1.%1], eax
%endmacro

%macro put_dword 1
        mov eax, %1
        stosd
%endmacro

%macro put_bytes 2
        mov esi, %1
        mov ecx, %2
        rep movsb
%endmacro

%macro begin_tag 1
        mov eax, %1
        call next_tag
%endmacro

write_info1:
        mov edi, INFO
        mov ecx, info1_size
        xor eax, eax
        rep stosb
        set_field flags, HAS_BASICS
        set_field lower_kib, [lower_kib]
        set_field upper_kib, [upper_kib]
        set_field command_line, [command_line]
        set_field loader_name, loader_name
        set_field modules, modules
        mov eax, [modules_end]
        sub eax, modules
        shr eax, 4                      ; by module_size
        mov [INFO + info1.module_count], eax
        or eax, -1                      ; the drive, its partition, and no partition within that
        mov ah, [drive]
        mov al, [partition]
        rol eax, 16
        mov [INFO + info1.boot_device], eax

        set_field map, edi
        mov esi, regions
.region:
        put_dword region.reserved       ; the size of the rest
        mov ecx, eax
        rep movsb
        add esi, region_size - region.reserved
        cmp esi, [regions_end]
        jb .region
        sub esi, regions
        set_field map_length, esi

        cmp dword [section_count], 0
        je .video
        or byte [INFO + info1.flags], HAS_SECTIONS
        set_field section_count, [section_count]
        set_field section_size, [section_size]
        set_field section_names, [section_names]
        set_field sections, [sections]

.video: mov [info_end], edi
        mov eax, [header]
        test byte [eax + header1.flags], WANTS_VIDEO
        jz .done
        or word [INFO + info1.flags], HAS_FRAMEBUFFER
        mov edi, INFO + info1.framebuffer
        put_bytes framebuffer, screen_size + 8 ; and `channels`
        cmp byte [framebuffer + screen.type], TEXT
        je .done
        or word [INFO + info1.flags], HAS_VBE
        set_field vbe_card, vbe_card
        set_field vbe_detail, vbe_detail
        set_field vbe_mode, [vbe_mode]
        cmp byte [framebuffer + screen.type], INDEXED
        jne .done
        set_field colors, palette
        set_field colors + 4, PALETTE_SIZE
.done:  ret

; EBX is the tag that is being written. The first eight bytes are ended as a tag is, and then overwritten.
write_info2:
        mov ebx, INFO
        lea edi, [ebx + 8]
        cmp dword [relocation], 0
        je .strings
        begin_tag TAG_LOAD_BASE
        put_dword [kernel_start]
.strings:
        begin_tag TAG_COMMAND_LINE
        mov esi, [command_line]
        call put_string
        begin_tag TAG_LOADER_NAME
        mov esi, loader_name
        call put_string

        mov edx, modules
.module:
        cmp edx, [modules_end]
        jae .memory
        begin_tag TAG_MODULE
        put_dword [edx + module.start]
        put_dword [edx + module.end]
        mov esi, [edx + module.string]
        call put_string
        add edx, module_size
        jmp .module

.memory:
        begin_tag TAG_MEMORY_MAP
        put_dword region_size
        put_dword 0                     ; the version of an entry
        mov esi, regions
        mov ecx, [regions_end]
        sub ecx, esi
        rep movsb

        cmp dword [section_count], 0
        je .sizes
        begin_tag TAG_SECTIONS
        put_bytes section_count, 12
        mov ecx, [section_count]
        imul ecx, [section_size]
        lea eax, [edi + ecx + PAGE_SIZE] ; only this tag's size has no bound; the rest fit in a page
        cmp eax, INFO_END
        fail_if a, too_many
        mov esi, [sections]
        rep movsb
.sizes: begin_tag TAG_MEMORY_SIZES
        put_dword [lower_kib]
        put_dword [upper_kib]
        begin_tag TAG_BOOT_DEVICE
        movzx eax, byte [drive]
        stosd
        put_dword [partition]
        put_dword -1
        call put_video_tags
        call put_rsdp_tags
        begin_tag TAG_END
        mov dword [ebx + 4], 8
        mov [info_end], edi
        sub edi, INFO
        mov [INFO], edi
        mov dword [INFO + 4], 0
        ret

; Ends the tag at EBX, and begins one of type EAX. Changes only EBX and EDI.
next_tag:
        mov [ebx + 4], edi
        sub [ebx + 4], ebx
.pad:   test edi, 7
        jz .aligned
        mov byte [edi], 0
        inc edi
        jmp .pad
.aligned:
        mov ebx, edi
        stosd
        add edi, 4
        ret

put_string:
        lodsb
        stosb
        test al, al
        jnz put_string
        ret

put_video_tags:
        cmp byte [framebuffer + screen.type], TEXT
        je .framebuffer
        begin_tag TAG_VBE
        put_dword [vbe_mode]
        put_dword 0                     ; no protected-mode interface
        put_bytes vbe_card, 512 + 256   ; and vbe_detail
.framebuffer:
        begin_tag TAG_FRAMEBUFFER
        put_bytes framebuffer, screen_size
        cmp byte [framebuffer + screen.type], DIRECT
        ja .done
        jb .indexed
        put_bytes channels, 6
.done:  ret
.indexed:
        mov ax, PALETTE_SIZE
        stosw
        put_bytes palette, 3 * PALETTE_SIZE
        ret

; The pointer lies in the first KiB of the extended BIOS data area, or in the ROM.
put_rsdp_tags:
        movzx edx, word [EBDA_SEGMENT]
        shl edx, 4
        lea ebp, [edx + 1024]
        call find_rsdp
        je .found
        mov edx, 0xE0000
        mov ebp, MEGABYTE
        call find_rsdp
        jne .done
.found: begin_tag TAG_OLD_RSDP
        put_bytes edx, OLD_RSDP_SIZE
        cmp byte [edx + RSDP_REVISION], 2
        jb .done
        begin_tag TAG_NEW_RSDP
        put_bytes edx, NEW_RSDP_SIZE
.done:  ret

; Searches from EDX up to EBP. Returns the zero flag and EDX if it is there.
find_rsdp:
        cmp dword [edx], "RSD "
        jne .next
        cmp dword [edx + 4], "PTR "
        jne .next
        mov al, 0
        mov ecx, OLD_RSDP_SIZE
.sum:   add al, [edx + ecx - 1]
        loop .sum
        jz .done
.next:  add edx, 16
        cmp edx, ebp
        jb find_rsdp
        test edx, edx                   ; clears the zero flag
.done:  ret
