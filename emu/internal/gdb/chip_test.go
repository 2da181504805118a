package gdb

import (
	"slices"
	"testing"

	"example.com/bootlab/emu/internal/pc/bus"
)

// alarmChip is known to nothing but this test. A write to its port starts its timer, which
// interrupts after that many seconds. A read of its MMIO register counts the alarms, and ends the request.
type alarmChip struct {
	state struct{ alarms uint32 }
	bus   *bus.Bus
	timer *bus.Timer
}

func (c *alarmChip) Attach(b *bus.Bus) {
	c.bus = b
	b.MapPorts(bus.Ports{Base: 0x300, Count: 1, Write8: c.start})
	b.MapMMIO(bus.MMIO{Base: 0xD0000, Size: 0x1000, Read: c.read, Write: func(uint64, int, uint64) {}})
	c.timer = b.AddTimer(bus.Timer{Expired: c.ring, Line: b.AddLine(5)})
	bus.Keep(b, &c.state)
}

func (c *alarmChip) Reset() { c.state.alarms = 0 }

func (c *alarmChip) start(_ uint16, seconds uint8) {
	c.timer.Set(c.bus.Now() + bus.Time(seconds)*bus.Second)
}

func (c *alarmChip) ring() {
	c.state.alarms++
	c.timer.Line.Set(true)
}

// read shows the width of the access in its second byte.
func (c *alarmChip) read(_ uint64, size int) uint64 {
	c.timer.Line.Set(false)
	return uint64(c.state.alarms) | uint64(size)<<8
}

const alarmGuest = `
	mov word [0x0D*4], ring
	mov word [0x0D*4+2], 0
	mov al, 0xDF        ; only IRQ 5
	out 0x21, al
	mov ax, 0xD000
	mov es, ax
	mov dx, 0x300
	mov cx, 3
again:
	mov al, 7
	out dx, al
	sti
	hlt
woken:
	loop again
sleep:
	hlt
	jmp sleep
ring:
	mov ebx, [es:0]
	mov al, 0x20
	out 0x20, al
	iret
`

func TestANewChipNeedsOnlyItsWiring(t *testing.T) {
	program := sector(t, alarmGuest)
	for _, engine := range engines {
		r := newRigOn(t, engine, program, "", Options{}, &alarmChip{})
		type sample struct {
			register, seconds uint64
			peeked            [1]byte
		}
		take := func() sample {
			s := sample{register: r.cpu.Regs[3], seconds: uint64(r.pc.Now() / bus.Second)}
			r.cpu.Peek(0xD0000, s.peeked[:])
			return s
		}
		want := []sample{{0x401, 7, [1]byte{1}}, {0x402, 14, [1]byte{2}}, {0x403, 21, [1]byte{3}}}
		r.traps.breakpoints[uint64(program.Symbols["woken"])] = software
		resume := func() event {
			r.step(t.Context()) // off the breakpoint, as gdb does
			return r.proceed(t.Context())
		}
		runForwards := func(want []sample) {
			for _, each := range want {
				resume()
				if take() != each {
					t.Fatalf("woken with %+v; want %+v", take(), each)
				}
			}
			if e := resume(); e.kind != resting || r.pc.Now()/bus.Second != 21 {
				t.Fatalf("with the timer stopped came %+v, at %v", e, r.pc.Now().Duration())
			}
		}
		runForwards(want)
		for _, each := range slices.Backward(want) {
			r.proceedBack(t.Context())
			if take() != each {
				t.Fatalf("going back gave %+v; want %+v", take(), each)
			}
		}
		runForwards(want[1:])
	}
}
