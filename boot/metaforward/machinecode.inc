; Emitting code at es:di, and the two keywords that take it in hex.

; Emits "mov ax, AX" and a call to the routine at bx.
emit_with_operand:
        mov byte [es:di], OP_MOV_AX
        inc di
        stosw
        xchg ax, bx

; Emit a call or a jump to ax.
emit_call:
        mov byte [es:di], OP_CALL
        jmp emit_distance
emit_jump:
        mov byte [es:di], OP_JMP
emit_distance:
        inc di
        sub ax, di
        dec ax
        dec ax
        stosw
        ret

check_code_space:
        cmp di, FIRST_FUNCTION          ; has it wrapped round?
        jb code_space_full
check_code_limit:
        cmp di, CODE_LIMIT
        ja code_space_full
        ret
code_space_full:
        call fail
        db "code space is full", 0

; Emits the rest of the line, two digits a byte.
emit_hex:
        call skip_blanks
        jz .done
        call .digit
        mov cl, 4
        shl al, cl
        mov dl, al
        call skip_blanks
        check jnz, "machine code needs an even number of hex digits"
        call .digit
        or al, dl
        stosb
        call check_code_limit
        jmp emit_hex
.digit: call digit_value
        jc .bad
        inc si
.done:  ret
.bad:   mov [word_start], si
        mov word [word_length], 1
        call fail
        db "not a hex digit: ", THE_WORD, 0

; 'HEX is machine code, run at once outside a function. Inside one, 'a pushes a
; character. A lone quote pushes a space, since trailing blanks are cut.
quote:  call either_side
        jnz .inside
        call begin_scratch
.code:  jmp emit_hex
.inside:
        call skip_blanks
        jnz .some
        mov al, ' '
        jmp .character
.some:  cmp byte [si + 1], 0
        jne .code
.character:
        mov ah, 0
        jmp emit_push

; `HEX is machine code inside a function. Outside, `k1234 HEX defines a keyword.
backtick:
        call either_side
        jz define_keyword
        jmp emit_hex

define_keyword:
        push di
        call skip_blanks
        check jnz, "a keyword character is missing"
        inc si
        mov ah, 0
        shl ax, 1
        push ax                         ; its entry in the keyword table
        call check_address_given
        call read_number
        jnc .placed
        jmp bad_number
.placed:
        push ax
        mov di, SCRATCH                 ; nothing changes until all is known good
        call emit_hex
        lea cx, [di - SCRATCH]
        pop di
        call claim_keyword_space
        pop bx
        mov [bx], di
        push es
        pop ds
        push cs
        pop es
        mov si, SCRATCH
        rep movsb
        pop di
        ret

; The original document opens with "`. 0x909090", which has code and no address.
; Refuses that form, a blank and then one word with 0x, unless it names code that
; is there. Keeps si.
check_address_given:
        push si
        cmp byte [si], ' '
        ja .given
        call skip_blanks
        mov ax, [si]
        or ah, 0x20
        cmp ax, "0x"
        jne .given
        call read_number
        jc .given
        xchg ax, bx
        cmp byte [si], 0
        jne .longer
        cmp word [bx], 0
        jne .given
.longer:
        lodsb
        cmp al, ' '
        ja .longer
        test al, al
        check jnz, "a keyword needs an address and then its code, as in `k0000 90c3"
.given: pop si
        ret

; Checks that cx bytes may be stored at di; for di = 0, finds them a place.
claim_keyword_space:
        test di, di
        jnz .chosen
        test cx, cx
        check jnz, "the keyword has no code"
        mov di, [keyword_next]
        mov ax, di
        add ax, cx
        cmp ax, LANGUAGE
        check jbe, "keyword code space is full"
.chosen:
        jcxz .done                      ; a new name for code that is there
        mov [detail], di
        mov ax, di
        add ax, cx
        check jnc, "keyword code space is full"
        cmp di, language_end
        jae .done
        cmp ax, LINE
        jbe .done
        cmp di, FIRST_KEYWORD
        jb .taken
        cmp ax, LANGUAGE
        ja .taken
        cmp ax, [keyword_next]
        jbe .done
        mov [keyword_next], ax
.done:  ret
.taken: call fail
        db "code at ", THE_NUMBER, " would overwrite the compiler; use 0000", 0
