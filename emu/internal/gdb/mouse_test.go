package gdb

import (
	"slices"
	"testing"
)

const mouseGuest = `
	mov ax, 0xC207
	mov bx, moved
	int 0x15
	mov ax, 0xC200
	mov bh, 1
	int 0x15
sleep:
	hlt
	jmp sleep
moved:
	mov bp, sp
	mov ah, [bp + 10]
	mov al, [bp + 8]
seen:
	retf
`

func TestTheMouseGoesBackwards(t *testing.T) {
	program := sector(t, mouseGuest)
	want := []uint16{0x0805, 0x0900, 0x0800, 0x18FE}
	for _, engine := range engines {
		r := newRigOn(t, engine, program, "", Options{})
		if _, err := r.machine.(*PC).typeKeys("<mouse5,0><click><wait1s><mouse-2,0>"); err != nil {
			t.Fatal(err)
		}
		r.traps.breakpoints[uint64(program.Symbols["seen"])] = software
		check := func(direction string, packet uint16) {
			if got := uint16(r.cpu.Regs[0]); got != packet {
				t.Fatalf("going %s, the handler got %04X; want %04X", direction, got, packet)
			}
		}
		runForwards := func(packets []uint16) {
			for _, packet := range packets {
				r.step(t.Context()) // off the breakpoint, as gdb does
				r.proceed(t.Context())
				check("forwards", packet)
			}
		}
		runForwards(want)
		for _, packet := range slices.Backward(want[:len(want)-1]) {
			r.proceedBack(t.Context())
			check("backwards", packet)
		}
		runForwards(want[1:])
	}
}
