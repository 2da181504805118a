package qemu

import (
	"strings"
	"testing"
)

// flat lets real-mode code reach all addresses through FS.
const flat = "cli / lgdt [gdt] / mov eax, cr0 / inc ax / mov cr0, eax / push 8 / pop fs / dec ax / mov cr0, eax / jmp go / " +
	"gdt: dw 15 / dd gdt / dw 0 / dq 0x00CF92000000FFFF / go: "

func TestTheDriverIsNotSeen(t *testing.T) {
	for name, body := range map[string]string{
		"in the I/O APIC": flat + "mov ebx, 0xFEC00000 / mov dword [fs:ebx], 0x1A / mov eax, [fs:ebx + 0x10] / " +
			"shr eax, 8 / out 0xE9, al / shr eax, 8 / out 0xE9, al / out 0xF4, al / mov al, 9 / out 0xE9, al / out 0xF4, al",
		"in the PIC":  "mov al, 0x0A / out 0x20, al / in al, 0x20 / and al, 0x20",
		"in the HPET": flat + "mov ebx, 0xFED00010 / mov eax, [fs:ebx]",
		"on the PCI bus": "mov ebx, 0x80000000 / again: mov dx, 0xCF8 / mov eax, ebx / out dx, eax / mov dl, 0xFC / in eax, dx / " +
			"shr eax, 16 / out 0xE9, al / add bh, 8 / jnz again",
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			compare(t, sector(t, body).Compare)
		})
	}
}

func TestKeysThroughTheIOAPIC(t *testing.T) {
	t.Parallel()
	b := sector(t, flat+"mov al, 0xFF / out 0x21, al / mov word [0x30 * 4], key / mov [0x30 * 4 + 2], cs / mov ebx, 0xFEC00000 / "+
		"mov dword [fs:ebx], 0x12 / mov dword [fs:ebx + 0x10], 0x30 / sti / idle: hlt / jmp idle / "+
		"key: in al, 0x60 / cmp al, 4 / je done / out 0xE9, al / mov ebx, 0xFEE000B0 / mov dword [fs:ebx], 0 / iret / done: out 0xF4, al")
	b.Keys = "123"
	compare(t, b.Compare)
}

// The first processor spins with no pause until the second has run.
func TestASecondProcessorGetsItsTurn(t *testing.T) {
	t.Parallel()
	b := sector(t, flat+"mov si, second / mov di, 0x8000 / mov cx, 32 / rep movsb / mov ebx, 0xFEE00300 / "+
		"mov dword [fs:ebx], 0xC4500 / mov dword [fs:ebx], 0xC4608 / spin: cmp byte [0x9000], 7 / jne spin / mov al, 7 / out 0xF4, al / "+
		"second: mov ecx, 200000 / a32 loop $ / mov byte [0x9000], 7")
	b.Processors = 2
	compare(t, b.Compare)
}

func TestAShortImageIsNotPadded(t *testing.T) {
	t.Parallel()
	b := sector(t, "mov ax, 0x0210 / mov bx, 0x8000 / mov cx, 2 / mov dx, 0x80 / int 0x13 / setc al / out 0xF4, al")
	wantRemark(t, compare(t, b.Compare, "status"), "went past the end of its image, which has 2048 bytes")
}

func TestTheDefaultExitPortIsNoticed(t *testing.T) {
	t.Parallel()
	c := compare(t, sector(t, "mov dx, 0x501 / mov al, 3 / out dx, al").Compare, "status")
	if !strings.Contains(c.String(), "3, exited: the guest wrote it to port 501h") {
		t.Error(c)
	}
}

func TestTheMouse(t *testing.T) {
	t.Parallel()
	b := sector(t, "mov ax, 0xC205 / mov bh, 3 / int 0x15 / mov ax, 0xC207 / mov bx, packet / int 0x15 / mov ax, 0xC200 / mov bh, 1 / int 0x15 / "+
		"xor ax, ax / int 0x16 / out 0xF4, al / "+
		"packet: push bp / mov bp, sp / push ax / mov al, [bp + 12] / out 0xE9, al / mov al, [bp + 10] / out 0xE9, al / pop ax / pop bp / retf")
	b.Keys = "<mouse65,-3><click>x"
	compare(t, b.Compare)
}

func TestAGuestThatWaitsOnlyForTheMouse(t *testing.T) {
	t.Parallel()
	b := sector(t, "mov ax, 0xC205 / mov bh, 3 / int 0x15 / mov ax, 0xC207 / mov bx, packet / int 0x15 / mov ax, 0xC200 / mov bh, 1 / int 0x15 / "+
		"sleep: hlt / jmp sleep / packet: push bp / mov bp, sp / push ax / mov al, [bp + 10] / out 0xE9, al / pop ax / pop bp / retf")
	b.Keys = "<mouse65,0><wait1s><mouse66,0>"
	compare(t, b.Compare)
}
