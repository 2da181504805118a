; loader.cfg, and the modules that it names. Its lines are
;
;   kernel FILE COMMAND LINE
;   module FILE STRING
;   # a comment
;
; The words are cut apart where they lie, and Multiboot 1 kernels read them there.

read_config:
        mov esi, config_name
        call find_file
        cmp ecx, CONFIG_SIZE
        fail_if ae, too_long
        mov edi, CONFIG
        call [read_file]
        mov byte [edi], 0
        mov dword [modules_end], modules
        push edi
        mov esi, CONFIG
        cmp word [esi], 0xBBEF          ; an editor's byte-order mark
        jne .line
        add esi, 3
.line:  mov edi, esi
.find_end:
        lodsb
        cmp al, `\r`
        je .cut
        cmp al, `\n`
        je .cut
        test al, al
        jnz .find_end
.cut:   mov byte [esi - 1], 0
        push esi
        mov esi, edi
        call read_line
        pop esi
        cmp esi, [esp]
        jb .line
        pop edi
        cmp dword [kernel_name], 0
        fail_if e, one_kernel
        ret

read_line:
        call skip_blanks
        cmp byte [esi], 0
        je .done
        cmp byte [esi], '#'
        je .done
        mov ebx, esi
        call cut_word
        mov edx, esi                    ; the file
        call cut_word
        cmp byte [edx], 0
        fail_if e, bad_line
        cmp dword [ebx], "modu"
        je .module
        cmp dword [ebx], "kern"
        fail_if ne, bad_line
        cmp dword [ebx + 3], `nel\0`
        fail_if ne, bad_line
        cmp dword [kernel_name], 0
        fail_if ne, one_kernel
        mov [kernel_name], edx
        mov [command_line], esi
.done:  ret
.module:
        cmp dword [ebx + 3], `ule\0`
        fail_if ne, bad_line
        mov edi, [modules_end]
        cmp edi, modules + MAX_MODULES * module_size
        fail_if ae, too_many
        mov [edi + module.name], edx
        mov [edi + module.string], esi
        add dword [modules_end], module_size
        ret

; Ends the word at ESI, and moves ESI to the next one or to the end of the line.
cut_word:
        cmp byte [esi], 0
        je skip_blanks.done
        lodsb
        cmp al, ' '
        ja cut_word
        mov byte [esi - 1], 0
skip_blanks:
        cmp byte [esi], ' '
        je .blank
        cmp byte [esi], `\t`
        jne .done
.blank: inc esi
        jmp skip_blanks
.done:  ret

; Each module starts a page, whether the kernel asks for that or not.
load_modules:
        mov ebx, modules
.next:  cmp ebx, [modules_end]
        jae .done
        push ebx
        xor esi, esi
        xchg esi, [ebx + module.name]
        call find_file
        align_up dword [next_free], PAGE_SIZE
        call allocate
        mov ebx, [esp]
        mov [ebx + module.start], edi
        lea edx, [edi + ecx]
        mov [ebx + module.end], edx
        call [read_file]
        pop ebx
        add ebx, module_size
        jmp .next
.done:  ret
