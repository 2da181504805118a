package gdb

import (
	"slices"
	"testing"

	"example.com/bootlab/emu/internal/cpu"
)

// chipsetGuest changes each device of the chipset three times, and sleeps for 100 ms on the HPET in between.
// At "woken" it has read them back into its registers. In the end it stops the HPET and waits for good.
const chipsetGuest = `
	lgdt [gdt_pointer]
	mov eax, cr0
	inc ax
	mov cr0, eax
	mov bx, 8
	mov fs, bx              ; a limit of 4 GiB
	dec ax
	mov cr0, eax
	mov dword [8*4], tick
	mov ebp, 0xFED00000
	mov dword [fs:ebp+0x100], 0x14C
	mov dword [fs:ebp+0x108], 10000000
	mov dword [fs:ebp+0x10], 3
	mov dx, 0x510
	xor ax, ax
	out dx, ax              ; fw_cfg's signature
	mov dx, 0xCF8
	mov eax, 0x80000B40     ; where power management's ports are
	out dx, eax
	mov di, 0xB000
again:
	sti
	hlt
	cli
	mov dx, 0xCFC
	add di, 0x40
	mov ax, di
	out dx, ax
	mov dx, 0x511
	in al, dx
	movzx bx, al
	lea dx, [di+8]
	in eax, dx
	mov esi, [fs:ebp+0x108]
woken:
	cmp bl, "M"
	jne again
	mov dword [fs:ebp+0x100], 0
	sti
sleep:
	hlt
	jmp sleep
tick:
	mov al, 0x20
	out 0x20, al
	iret
gdt_pointer:
	dw 15
	dd $+4-8
	dq 0x00CF92000000FFFF
`

func TestTheChipsetGoesBackwardsAndComesToRest(t *testing.T) {
	program := sector(t, chipsetGuest)
	r := newRig(t, program, "", Options{})
	type sample struct{ milliseconds, letter, comparator uint64 }
	want := []sample{{100, 'Q', 20_000_000}, {200, 'E', 30_000_000}, {300, 'M', 40_000_000}}
	expect := func(when string, want sample) {
		t.Helper()
		const timerKilohertz = 3579
		got := sample{r.cpu.Regs[cpu.AX] / timerKilohertz, r.cpu.Regs[cpu.BX], r.cpu.Regs[cpu.SI]}
		if got != want {
			t.Fatalf("%s: got %+v, want %+v", when, got, want)
		}
	}
	r.traps.breakpoints[uint64(program.Symbols["woken"])] = software
	runForwards := func(want []sample) {
		for _, each := range want {
			r.step(t.Context())
			r.proceed(t.Context())
			expect("forwards", each)
		}
		r.step(t.Context())
		if e := r.proceed(t.Context()); e.kind != resting {
			t.Fatalf("with the 8254 cut off and the HPET stopped came %+v", e)
		}
	}
	runForwards(want)
	for _, each := range slices.Backward(want) {
		r.proceedBack(t.Context())
		expect("backwards", each)
	}
	runForwards(want[1:])
}
