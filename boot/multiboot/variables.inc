; The loader's variables, which start as zeros.

MAX_REGIONS     equ 128
MAX_SEGMENTS    equ 64
MAX_MODULES     equ 64
PALETTE_SIZE    equ 256

; An entry of the BIOS's memory map, as Multiboot 2 has it too.
struc region
.start:         resq 1
.length:        resq 1
.type:          resd 1
.reserved:      resd 1
endstruc

; A part of the kernel. Zeros follow the bytes from its file.
struc part
.address:       resd 1
.memory_size:   resd 1
.source:        resd 1
.file_size:     resd 1
endstruc

; As Multiboot 1 has it, but that .name is reserved there.
struc module
.start:         resd 1
.end:           resd 1
.string:        resd 1
.name:          resd 1
endstruc

; As both versions have it.
struc screen
.address:       resq 1
.pitch:         resd 1
.width:         resd 1
.height:        resd 1
.depth:         resb 1
.type:          resb 1
.reserved:      resw 1
endstruc

absolute VARIABLES

subject:        resd 1                  ; the name of the file that a failure is about

regions:        resb MAX_REGIONS * region_size
regions_end:    resd 1
lower_kib:      resd 1
upper_kib:      resd 1
memory_top:     resd 1                  ; the end of the RAM that runs on from 1 MiB
next_free:      resd 1

buffer_start:   resd 1                  ; the sectors that BUFFER holds
buffer_count:   resd 1
partition:      resd 1                  ; from 0, or -1
next_entry:     resd 1                  ; the file system's routines
read_file:      resd 1
folder_end:     resd 1
fat_bits:       resd 1
fat_start:      resd 1                  ; sectors of the disk
data_start:     resd 1
cluster_sectors: resd 1
clusters:       resd 1
fat_entry:      resd 1
entry_name:     resb 32 * 13 + 4        ; the longest that FAT's entries can spell
short_name:     resb 16
sector:         resb SECTOR_SIZE

kernel_name:    resd 1
command_line:   resd 1
modules:        resb MAX_MODULES * module_size
modules_end:    resd 1

file:           resd 1                  ; where the kernel's file lies
file_size:      resd 1
header:         resd 1
magic:          resd 1
write_info:     resd 1
entry:          resd 1
address_fields: resd 1                  ; these point into the header, or are 0
entry_field:    resd 1
relocation:     resd 1
video_request:  resd 1
parts:          resb MAX_SEGMENTS * part_size
parts_end:      resd 1
kernel_start:   resd 1
kernel_end:     resd 1
elf_word:       resd 1                  ; the size of an address
section_count:  resd 1                  ; these three are in the order of Multiboot 2's tag
section_size:   resd 1
section_names:  resd 1
sections:       resd 1
info_end:       resd 1

framebuffer:    resb screen_size
channels:       resb 8                  ; the position and size of red, green and blue
best_misfit:    resd 1
vbe_mode:       resd 1
vbe_card:       resb 512
vbe_detail:     resb 256
palette:        resb 3 * PALETTE_SIZE
variables_end:

section .text
