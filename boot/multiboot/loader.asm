; The Multiboot loader. It reads loader.cfg from the root folder of a FAT or
; ISO 9660 volume, loads the kernel and the modules that it names, and enters
; the kernel as version 1 or 2 of the Multiboot specification says.
;
; It works in 32-bit protected mode, and goes back to real mode for each call
; of the BIOS. A routine may change any register, unless it says otherwise.
;
;   Below 7C00h         the stack
;   7C00h               this code, its variables and loader.cfg
;   INFO                the boot information
;   FOLDER, BUFFER      the root folder and the last read; free again at the end
;   Where it asks       the kernel, and after it the modules and ELF sections
;   The top of memory   the kernel's file

%include "firstsector.inc"

VARIABLES       equ 0x9800
CONFIG          equ 0xC000
CONFIG_SIZE     equ 0x2000
INFO            equ 0xE000
INFO_END        equ 0x30000
FOLDER          equ 0x30000
FOLDER_SIZE     equ 0x40000
BUFFER          equ 0x70000             ; so that no read crosses a 64 KiB boundary
BUFFER_SECTORS  equ 64
LEAST_LOW_KIB   equ 512
MEGABYTE        equ 0x100000
PAGE_SIZE       equ 0x1000

%include "variables.inc"

; Stops with a message if the condition holds.
%macro fail_if 2
        j%-1 %%fine
        call fail
        dw %2
%%fine:
%endmacro

%macro align_up 2
        add %1, %2 - 1
        and %1, -%2
%endmacro

second_stage:
        pushf                           ; before the 386, real mode cannot set these flags
        pop ax
        and ah, 0x0F
        or ah, 0x70
        push ax
        popf
        pushf
        pop ax
        and ah, 0xF0
        cmp ah, 0x70
        je .new_enough
        mov si, old_processor
        jmp stop

        cpu 386
.new_enough:
        xor ax, ax
        push ax
        popf
        push dword main
        jmp to_protected

%include "modes.inc"

main:   mov edi, VARIABLES
        mov ecx, variables_end - VARIABLES
        xor eax, eax
        rep stosb
        call enable_a20
        call read_memory_map
        call open_volume
        call read_config
        call read_kernel
        call place_kernel
        call load_modules
        call load_sections
        mov dword [subject], 0
        call set_video_mode
        call [write_info]
        call check_info_is_clear

        test byte [drive], 0x80
        jnz .motor_off
        mov dx, 0x3F2                   ; the BIOS's timer will not stop the floppy any more
        mov al, 0x0C
        out dx, al
.motor_off:
        call copy_segments
        mov eax, [magic]
        mov ebx, INFO
        jmp [entry]

%include "memory.inc"
%include "files.inc"
%include "config.inc"
%include "kernel.inc"
%include "elf.inc"
%include "video.inc"
%include "info.inc"

config_name:    db "loader.cfg", 0
loader_name:    db "bootlab", 0

cannot_boot:    db "Cannot boot: ", 0
colon:          db ": ", 0
old_processor:  db "Cannot boot: the kernel needs a 386 or later", 0
no_a20:         db "the A20 line stays off", 0
no_memory:      db "not enough memory", 0
read_failed:    db "disk error", 0
no_volume:      db "the disk has no FAT or ISO 9660 volume", 0
damaged_volume: db "the file system is damaged", 0
not_found:      db "not found in the root folder", 0
too_long:       db "too long", 0
bad_line:       db "a line must start with kernel or module", 0
one_kernel:     db "it must name one kernel", 0
too_many:       db "too many modules, segments or sections", 0
no_header:      db "no Multiboot header", 0
unknown_demand: db "its Multiboot header demands something unknown", 0
not_elf:        db "not ELF, and its header gives no addresses", 0
damaged_kernel: db "cut short or damaged", 0
bad_address:    db "it asks for an address that is not free memory", 0
bad_entry:      db "its entry point is outside what it loads", 0

        finish
        times -(program_end - first > VARIABLES - 0x7C00) db 0 ; an error if the code runs into the variables
