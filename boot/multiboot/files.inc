; Reading the disk, and the files in the root folder of a FAT or ISO 9660 volume.

TABLE           equ 446                 ; in an MBR
TYPE_ISO9660    equ 0xCD

struc bpb, 0x0B
.sector_size:   resw 1
.cluster_sectors: resb 1
.reserved:      resw 1
.fats:          resb 1
.root_entries:  resw 1
.sectors16:     resw 1
.media:         resb 1
.fat_sectors16: resw 1
.geometry:      resw 2
.hidden:        resd 1
.sectors32:     resd 1
.fat_sectors32: resd 1
.flags:         resw 2
.root_cluster:  resd 1
endstruc

; Fields of FAT's directory entry.
FAT_ATTRIBUTES  equ 11
FAT_CLUSTER_HIGH equ 20
FAT_CLUSTER     equ 26
FAT_FILE_SIZE   equ 28
FAT_ENTRY_SIZE  equ 32
LONG_NAME       equ 0x0F                ; as attributes
LABEL_OR_FOLDER equ 0x18
LAST_PART       equ 0x40                ; in the number of a long name's entry
PART_LENGTH     equ 13
DELETED         equ 0xE5

; Fields of ISO 9660's volume descriptor and directory record.
CD_BLOCK_SIZE   equ 2048
FIRST_DESCRIPTOR equ 16
JOLIET          equ 2                   ; as a descriptor's type
ISO_ROOT        equ 156
ISO_START       equ 2
ISO_SIZE        equ 10
ISO_NAME_SIZE   equ 32
ISO_NAME        equ 33

; Copies ECX bytes to EDI, from ESI bytes after the start of sector EAX. Changes only EDI.
read_bytes:
        pushad
.next:  test ecx, ecx
        jz .done
        mov edx, esi
        shr edx, 9
        add eax, edx
        and esi, SECTOR_SIZE - 1
        mov ebx, eax
        sub ebx, [buffer_start]
        cmp ebx, [buffer_count]
        jb .buffered
        call fill_buffer
        jmp .next
.buffered:
        mov edx, [buffer_count]
        sub edx, ebx
        shl edx, 9
        sub edx, esi                    ; the bytes that the buffer has
        cmp edx, ecx
        jbe .copy
        mov edx, ecx
.copy:  push ecx
        push esi
        shl ebx, 9
        lea esi, [BUFFER + ebx + esi]
        mov ecx, edx
        call copy
        pop esi
        pop ecx
        add esi, edx
        sub ecx, edx
        jmp .next
.done:  popad
        add edi, ecx
        ret

; Reads from sector EAX as much of ESI + ECX bytes as one call can. Changes no register.
fill_buffer:
        pushad
        lea edx, [esi + ecx - 1]
        shr edx, 9
        cmp edx, BUFFER_SECTORS - 1
        jbe .fits
        mov edx, BUFFER_SECTORS - 1
.fits:  add edx, eax                    ; the last sector
        mov cl, [block_shift]
        shr eax, cl
        shr edx, cl
        sub edx, eax
        inc edx
        mov [packet.block], eax
        mov [packet.count], dx
        mov dword [packet.offset], (BUFFER / 16) << 16
        shl eax, cl
        mov [buffer_start], eax
        in_real_mode transfer
        fail_if c, read_failed
        movzx eax, word [packet.count]
        mov cl, [block_shift]
        shl eax, cl
        mov [buffer_count], eax
        popad
        ret

; Copies ECX bytes from ESI to EDI, as `rep movsb` does more slowly.
copy:   push ecx
        shr ecx, 2
        rep movsd
        pop ecx
        and ecx, 3
        rep movsb
        ret

; Reads sector EAX into `sector`. Keeps EAX and EBX.
read_sector:
        xor esi, esi
        mov ecx, SECTOR_SIZE
        mov edi, sector
        jmp read_bytes

; Finds the volume, and reads its root folder to FOLDER.
open_volume:
        or dword [partition], -1
        xor eax, eax
        call read_sector
        cmp word [sector + bpb.sector_size], SECTOR_SIZE
        je open_fat
        mov ebx, sector + TABLE - 16
.entry: add ebx, 16
        inc dword [partition]
        cmp dword [partition], 4
        fail_if e, no_volume
        cmp byte [ebx], 0x80            ; active
        jne .entry
        cmp byte [ebx + 4], TYPE_ISO9660
        je open_iso
        mov eax, [ebx + 8]
        call read_sector
        cmp word [sector + bpb.sector_size], SECTOR_SIZE
        fail_if ne, no_volume

; The volume starts at sector EAX, and its first sector has been read.
open_fat:
        mov dword [next_entry], next_fat_entry
        mov dword [read_file], read_fat_file
        mov ebx, sector
        movzx ebp, word [ebx + bpb.sectors16]
        test ebp, ebp
        jnz .sized
        mov ebp, [ebx + bpb.sectors32]
.sized: add ebp, eax                    ; the end of the volume
        movzx esi, word [ebx + bpb.reserved]
        add esi, eax
        mov [fat_start], esi
        movzx eax, word [ebx + bpb.fat_sectors16]
        test eax, eax
        jnz .tables
        mov eax, [ebx + bpb.fat_sectors32]
.tables:
        movzx edx, byte [ebx + bpb.fats]
        imul eax, edx
        add esi, eax                    ; the root folder, unless this is FAT32
        movzx ecx, word [ebx + bpb.root_entries]
        imul ecx, FAT_ENTRY_SIZE
        lea eax, [ecx + SECTOR_SIZE - 1]
        shr eax, 9
        add eax, esi
        mov [data_start], eax
        sub ebp, eax
        fail_if be, damaged_volume
        movzx edi, byte [ebx + bpb.cluster_sectors]
        mov [cluster_sectors], edi
        test edi, edi
        fail_if z, damaged_volume
        mov eax, ebp
        xor edx, edx
        div edi
        mov [clusters], eax

        mov edi, FOLDER
        jecxz .fat32
        mov byte [fat_bits], 12
        cmp eax, 4085
        jb .fixed_root
        mov byte [fat_bits], 16
.fixed_root:
        mov eax, esi
        jmp read_root
.fat32: mov byte [fat_bits], 32
        mov eax, [ebx + bpb.root_cluster]
        mov ecx, FOLDER_SIZE
        call read_chain
        mov [folder_end], edi
        ret

; Long names are easiest to read from Joliet's folders.
open_iso:
        or dword [partition], -1
        mov dword [next_entry], next_iso_entry
        mov dword [read_file], read_iso_file
        mov eax, (FIRST_DESCRIPTOR - 1) * 4
.descriptor:
        add eax, 4
        call read_sector
        cmp dword [sector + 1], "CD00"
        fail_if ne, no_volume
        cmp byte [sector], JOLIET
        jne .descriptor
        mov eax, [sector + ISO_ROOT + ISO_START]
        shl eax, 2
        mov ecx, [sector + ISO_ROOT + ISO_SIZE]
        mov edi, FOLDER

; Reads a folder of ECX bytes from sector EAX to EDI, or as much as there is room for.
read_root:
        cmp ecx, FOLDER_SIZE
        jbe .fits
        mov ecx, FOLDER_SIZE
.fits:  xor esi, esi
        call read_bytes
        mov [folder_end], edi
        ret

; Finds the file whose name is at ESI, and makes it the subject of any failure.
; Returns its start in EAX and its size in ECX, which with EDI is what read_file takes.
find_file:
        mov [subject], esi
        mov ebx, FOLDER
.next:  cmp ebx, [folder_end]
        fail_if ae, not_found
        call [next_entry]
        jc .next
        mov esi, entry_name
        call is_subject
        je .compared
        mov esi, short_name
        call is_subject
.compared:
        mov byte [entry_name], 0
        jne .next
        ret

; Returns the zero flag if the name at ESI is the subject's, in any case. Keeps EAX, EBX and ECX.
is_subject:
        mov edi, [subject]
.next:  mov dl, [edi]
        call upper_case
        mov dh, dl
        mov dl, [esi]
        call upper_case
        inc esi
        inc edi
        cmp dl, dh
        jne .done
        test dl, dl
        jnz .next
.done:  ret

upper_case:
        cmp dl, 'a'
        jb .done
        cmp dl, 'z'
        ja .done
        sub dl, 'a' - 'A'
.done:  ret

; Stores the UTF-16 unit in AX at EDI as one byte.
store_letter:
        cmp ax, 0x7F
        jbe .ascii
        mov al, '?'
.ascii: stosb
        ret

; next_fat_entry and next_iso_entry decode the entry at EBX, and move EBX past it. For
; a file they fill in its names and return EAX and ECX; otherwise they return the carry flag.
next_fat_entry:
        mov edx, ebx
        add ebx, FAT_ENTRY_SIZE
        cmp byte [edx], 0
        fail_if e, not_found
        cmp byte [edx], DELETED
        je .skip
        cmp byte [edx + FAT_ATTRIBUTES], LONG_NAME
        je .long_name
        test byte [edx + FAT_ATTRIBUTES], LABEL_OR_FOLDER
        jnz .skip
        mov esi, edx
        mov edi, short_name
        mov ecx, 8
        call .unpadded
        cmp byte [esi], ' '
        je .named
        mov al, '.'
        stosb
        mov cl, 3
        call .unpadded
.named: mov byte [edi], 0
        xor eax, eax
        cmp byte [fat_bits], 32
        jne .low_half
        mov ax, [edx + FAT_CLUSTER_HIGH]
        shl eax, 16
.low_half:
        mov ax, [edx + FAT_CLUSTER]
        mov ecx, [edx + FAT_FILE_SIZE]
        clc
        ret
.skip:  mov byte [entry_name], 0
        stc
        ret

.unpadded:
        lodsb
        cmp al, ' '
        je .padding
        stosb
.padding:
        loop .unpadded
        ret

.long_name:                             ; its parts come last first, before the file's own entry
        movzx edi, byte [edx]
        dec edi
        and edi, 31
        imul edi, PART_LENGTH
        add edi, entry_name
        xor ecx, ecx
.letter:
        movzx eax, byte [.slots + ecx]
        mov ax, [edx + eax]
        call store_letter
        inc ecx
        cmp ecx, PART_LENGTH
        jb .letter
        test byte [edx], LAST_PART
        jz .more
        mov byte [edi], 0
.more:  stc
        ret
.slots: db 1, 3, 5, 7, 9, 14, 16, 18, 20, 22, 24, 28, 30

next_iso_entry:
        mov edx, ebx
        movzx eax, byte [edx]
        add ebx, eax
        test eax, eax
        jnz .record
        or ebx, CD_BLOCK_SIZE - 1       ; no record crosses the end of a block
        inc ebx
        stc
        ret
.record:
        movzx ecx, byte [edx + ISO_NAME_SIZE]
        shr ecx, 1
        lea esi, [edx + ISO_NAME]
        mov edi, entry_name
        jecxz .named
.letter:
        lodsw
        xchg al, ah
        call store_letter
        loop .letter
.named: mov byte [edi], 0
        mov eax, [edx + ISO_START]
        mov ecx, [edx + ISO_SIZE]
        clc
        ret

read_iso_file:
        shl eax, 2
        xor esi, esi
        jmp read_bytes

read_fat_file:
        call read_chain
        test ecx, ecx
        fail_if nz, damaged_volume
        ret

; Reads up to ECX bytes to EDI from the chain that starts at cluster EAX, a run of
; neighbouring clusters at a time. Moves EDI on, and leaves in ECX what the chain lacked.
read_chain:
        jecxz .done
        lea ebx, [eax - 2]              ; clusters count from 2
        cmp ebx, [clusters]
        jae .done
        xor edx, edx                    ; the bytes in this run
.longer:
        mov ebp, [cluster_sectors]
        shl ebp, 9
        add edx, ebp
        cmp edx, ecx
        jae .last
        lea ebp, [eax + 1]
        call next_cluster
        cmp eax, ebp
        je .longer
        jmp .read
.last:  mov edx, ecx
.read:  push eax
        push ecx
        mov eax, ebx
        imul eax, [cluster_sectors]
        add eax, [data_start]
        xor esi, esi
        mov ecx, edx
        call read_bytes
        pop ecx
        pop eax
        sub ecx, edx
        jmp read_chain
.done:  ret

; Replaces cluster EAX with its entry in the FAT. Changes only EAX.
next_cluster:
        pushad
        mov ebx, [fat_bits]
        shr ebx, 2
        imul ebx, eax                   ; the entry's offset, in half bytes
        mov esi, ebx
        shr esi, 1
        mov eax, [fat_start]
        mov ecx, [fat_bits]
        add ecx, 4
        shr ecx, 3
        mov edi, fat_entry
        call read_bytes
        cmp byte [fat_bits], 12
        jne .masked
        test bl, 1
        jz .even
        shr word [fat_entry], 4
.even:  and word [fat_entry], 0x0FFF
.masked:
        popad
        mov eax, [fat_entry]
        and eax, 0x0FFFFFFF             ; FAT32 reserves the top four bits
        ret
