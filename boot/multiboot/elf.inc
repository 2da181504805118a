; ELF files of 32 and 64 bits. Their tables differ in the size of an address, which is in EBP.

ELF_MAGIC       equ 0x464C457F
ELF_CLASS       equ 4                   ; 1 or 2, for addresses of 4 or 8 bytes
ELF_HEADER_SIZE equ 52
PT_LOAD         equ 1
SHF_ALLOC       equ 2

; These take EBX at the file or the entry, and EDX = EBX + EBP.
%define e_entry     ebx + 24
%define e_phoff     edx + 24
%define e_shoff     ebx + 24 + ebp * 2
%define e_phentsize edx + 30 + ebp * 2
%define e_phnum     edx + 32 + ebp * 2
%define e_shentsize edx + 34 + ebp * 2
%define e_shnum     edx + 36 + ebp * 2
%define e_shstrndx  edx + 38 + ebp * 2
%define p_type      ebx
%define p_offset    edx
%define p_vaddr     ebx + ebp * 2
%define p_paddr     edx + ebp * 2
%define p_filesz    ebx + ebp * 4
%define p_memsz     edx + ebp * 4
%define sh_flags    ebx + 8
%define sh_addr     edx + 8
%define sh_offset   ebx + 8 + ebp * 2
%define sh_size     edx + 8 + ebp * 2

read_elf:
        mov ebx, [file]
        cmp dword [ebx], ELF_MAGIC
        fail_if ne, not_elf
        mov esi, ebx
        mov ecx, ELF_HEADER_SIZE
        call check_in_file
        mov ebp, 4
        cmp byte [ebx + ELF_CLASS], 1
        je .classed
        mov ebp, 8
.classed:
        mov [elf_word], ebp
        lea edx, [ebx + ebp]
        call find_sections
        mov eax, [e_entry]
        mov [entry], eax
        movzx edi, word [e_phentsize]
        movzx ecx, word [e_phnum]
        imul ecx, edi
        add ebx, [e_phoff]
        mov esi, ebx
        call check_in_file
        add ecx, ebx                    ; the end of the table

; The first segment that holds the entry point as a virtual address decides, so go backwards.
.header:
        cmp ecx, ebx
        jbe .done
        sub ecx, edi
        pushad
        mov ebx, ecx
        call read_program_header
        popad
        jmp .header
.done:  cmp dword [parts_end], parts
        fail_if e, damaged_kernel
        ret

; Takes the program header at EBX, and in EAX the entry point as the file has it.
read_program_header:
        lea edx, [ebx + ebp]
        cmp dword [p_type], PT_LOAD
        jne .done
        cmp dword [p_memsz], 0
        je .done
        cmp ebp, 4
        je .low
        cmp dword [p_paddr + 4], 0
        fail_if ne, bad_address
.low:   mov edi, [p_paddr]
        mov ecx, [p_filesz]
        sub eax, [p_vaddr]
        cmp eax, ecx
        jae .add
        add eax, edi
        mov [entry], eax
.add:   mov esi, [p_offset]
        add esi, [file]
        mov edx, [p_memsz]
        call add_part
.done:  ret

; No kernel needs its section headers to start, so a damaged table counts as none.
find_sections:
        movzx eax, word [e_shentsize]
        imul ecx, ebp, 6
        add ecx, 16
        cmp eax, ecx
        jne .done
        movzx ecx, word [e_shnum]
        imul eax, ecx
        add eax, [e_shoff]
        jc .done
        cmp eax, [file_size]
        ja .done
        mov [section_count], ecx
        mov ax, [e_shentsize]
        mov [section_size], ax
        mov ax, [e_shstrndx]
        mov [section_names], ax
        mov eax, [e_shoff]
        add eax, ebx
        mov [sections], eax
.done:  ret

; Loads the sections that no segment holds, such as the symbol table, and notes their addresses in a copy of the table.
load_sections:
        mov eax, [kernel_name]
        mov [subject], eax
        mov ecx, [section_count]
        imul ecx, [section_size]
        call allocate
        mov ebx, edi
        mov esi, [sections]
        mov [sections], edi
        call copy
        mov ebp, [elf_word]
        mov eax, [section_count]
.next:  sub eax, 1
        jc .done
        push eax
        call load_section
        pop eax
        add ebx, [section_size]
        jmp .next
.done:  ret

load_section:
        lea edx, [ebx + ebp]
        test byte [sh_flags], SHF_ALLOC
        jnz .done
        cmp dword [sh_addr], 0
        jne .done
        mov ecx, [sh_size]
        jecxz .done
        mov esi, [sh_offset]
        mov eax, esi
        add eax, ecx
        jc .done
        cmp eax, [file_size]
        ja .done
        add esi, [file]
        call allocate
        mov [sh_addr], edi
        call copy
.done:  ret
