; The framebuffer, from the VESA BIOS Extensions.

VBE_CARD        equ 0x4F00
VBE_DESCRIBE    equ 0x4F01
VBE_SET_MODE    equ 0x4F02
VBE_SUCCESS     equ 0x004F
VBE_LINEAR      equ 0x4000              ; in a mode's number
CARD_MODES      equ 14                  ; a far pointer to their numbers
MAX_MODES       equ 512

; Fields of the block on a mode.
MODE_ATTRIBUTES equ 0
MODE_PITCH      equ 16
MODE_WIDTH      equ 18
MODE_HEIGHT     equ 20
MODE_DEPTH      equ 25
MODE_MODEL      equ 27
MODE_CHANNELS   equ 31                  ; the size and position of red, green and blue
MODE_ADDRESS    equ 40
LINEAR_GRAPHICS equ 0x91                ; as attributes
PACKED_PIXELS   equ 4                   ; as models
DIRECT_COLOR    equ 6

; The types of framebuffer.
INDEXED         equ 0
DIRECT          equ 1
TEXT            equ 2

text_screen:
istruc screen
        at screen.address, dq 0xB8000
        at screen.pitch, dd 160
        at screen.width, dd 80
        at screen.height, dd 25
        at screen.depth, db 16
        at screen.type, db TEXT
iend

default_video:  dd 1024, 768, 32

; Sets the linear mode that is nearest to the kernel's wish, and fills in `framebuffer`.
; Without a wish or such a mode, the screen stays as it is.
set_video_mode:
        mov esi, text_screen
        mov edi, framebuffer
        mov ecx, screen_size
        rep movsb
        cmp dword [video_request], 0
        je .done
        mov edi, vbe_card
        mov dword [edi], "VBE2"
        mov eax, VBE_CARD
        call vbe
        jne .done
        call choose_mode
        mov ecx, [vbe_mode]
        jecxz .done
        call describe_mode
        or word [vbe_mode], VBE_LINEAR
        mov ebx, [vbe_mode]
        mov eax, VBE_SET_MODE
        call vbe
        je describe_framebuffer
        mov dword [vbe_mode], 0
.done:  ret

describe_mode:
        mov eax, VBE_DESCRIBE
        mov edi, vbe_detail

; Calls the function in AX, and returns the zero flag if it succeeded. Changes no register.
vbe:    pushad
        in_real_mode video_bios
        cmp ax, VBE_SUCCESS
        popad
        ret

choose_mode:
        or dword [best_misfit], -1
        movzx esi, word [vbe_card + CARD_MODES + 2]
        shl esi, 4
        movzx eax, word [vbe_card + CARD_MODES]
        add esi, eax
        mov ebx, MAX_MODES
.mode:  movzx ecx, word [esi]
        cmp cx, 0xFFFF
        je .done
        call describe_mode
        jne .next
        mov al, [vbe_detail + MODE_ATTRIBUTES]
        not al
        test al, LINEAR_GRAPHICS
        jnz .next
        cmp byte [vbe_detail + MODE_MODEL], PACKED_PIXELS
        je .usable
        cmp byte [vbe_detail + MODE_MODEL], DIRECT_COLOR
        jne .next
.usable:
        call measure_misfit
        cmp ebp, [best_misfit]
        jae .next
        mov [best_misfit], ebp
        mov [vbe_mode], ecx
.next:  add esi, 2
        dec ebx
        jnz .mode
.done:  ret

; Returns in EBP how far the mode is from the wish; its size counts before its depth. Keeps EBX, ECX and ESI.
measure_misfit:
        xor ebp, ebp
        xor edi, edi
        movzx eax, word [vbe_detail + MODE_WIDTH]
        call .add_distance
        movzx eax, word [vbe_detail + MODE_HEIGHT]
        call .add_distance
        shl ebp, 8
        movzx eax, byte [vbe_detail + MODE_DEPTH]
.add_distance:
        mov edx, [video_request]
        mov edx, [edx + edi]
        test edx, edx
        jnz .wished
        mov edx, [default_video + edi]
.wished:
        sub eax, edx
        jae .positive
        neg eax
.positive:
        add ebp, eax
        add edi, 4
        ret

describe_framebuffer:
        mov esi, vbe_detail
        mov edi, framebuffer
        mov eax, [esi + MODE_ADDRESS]
        mov [edi + screen.address], eax
        mov ax, [esi + MODE_PITCH]
        mov [edi + screen.pitch], ax
        mov ax, [esi + MODE_WIDTH]
        mov [edi + screen.width], ax
        mov ax, [esi + MODE_HEIGHT]
        mov [edi + screen.height], ax
        mov al, [esi + MODE_DEPTH]
        mov [edi + screen.depth], al
        cmp byte [esi + MODE_MODEL], PACKED_PIXELS
        je read_palette
        mov byte [edi + screen.type], DIRECT
        add esi, MODE_CHANNELS
        mov edi, channels
        mov ecx, 3
.channel:
        lodsw
        xchg al, ah                     ; Multiboot has the position first
        stosw
        loop .channel
        ret

read_palette:
        mov byte [framebuffer + screen.type], INDEXED
        mov dx, 0x3C7                   ; the VGA's index for reading colours
        mov al, 0
        out dx, al
        mov dx, 0x3C9
        mov edi, palette
        mov ecx, 3 * PALETTE_SIZE
.level: in al, dx
        mov ah, al                      ; widen its six bits to eight
        shl al, 2
        shr ah, 4
        or al, ah
        stosb
        loop .level
        ret
