package cpu

import (
	"testing"

	"example.com/bootlab/asm"
	"example.com/bootlab/asm/source"
	"example.com/bootlab/emu/internal/mem"
)

// Single instructions are judged by the chip vectors, the host's processor and
// QEMU. These tests are about what happens between instructions.

const testOrigin = 0x7C00

// timerBus has one device, which interrupts through vector 8.
type timerBus struct{ c *CPU }

func (*timerBus) In(uint16, int) uint32   { return 0 }
func (*timerBus) Out(uint16, int, uint32) {}

func (b *timerBus) Acknowledge() uint8 {
	b.c.SetIRQ(false)
	return 8
}

func booted(t *testing.T, model Model, program string) *CPU {
	t.Helper()
	assembled, err := asm.Assemble(source.New("test.asm", []byte("org 0x7C00\nmov sp, $$\n"+program)), asm.Options{})
	if err != nil {
		t.Fatal(err)
	}
	m, err := mem.New(2 << 20)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(m.Close)
	m.Write(testOrigin, assembled.Code)
	bus := &timerBus{}
	bus.c = New(m, bus, model)
	bus.c.LoadSegment(CS, 0)
	bus.c.IP = testOrigin
	return bus.c
}

func runToHalt(t *testing.T, c *CPU) {
	t.Helper()
	stop := c.Run(1e6)
	if stop != StopHalt {
		t.Fatalf("stopped with %v at %#x: %v", stop, c.PC(), c.Faults)
	}
}

func TestDivideErrorInMidBlockReturnsWhereTheChipDoes(t *testing.T) {
	for model, want := range map[Model]uint16{Modern: 0, I8086: 2} {
		c := booted(t, model, `
			mov word [0], handler
		division:
			div cl
			inc bx
			hlt
		handler:
			pop ax
			sub ax, division
			hlt`)
		runToHalt(t, c)
		if c.Reg16(AX) != want {
			t.Errorf("model %d returns %d bytes past the division, not %d", model, c.Reg16(AX), want)
		}
	}
}

func TestStoreChangesTheVeryNextInstruction(t *testing.T) {
	c := booted(t, Modern, `
		mov cx, 2000
	again:
		mov [operand], cx
		add ebx, strict dword 0
	operand equ $ - 4
		loop again
		hlt`)
	runToHalt(t, c)
	if c.Reg32(BX) != 2000*2001/2 {
		t.Errorf("the sum is %d", c.Reg32(BX))
	}
}

func TestInterruptWaitsForTheInstructionsAfterSTIAndMovSS(t *testing.T) {
	c := booted(t, Modern, `
		mov word [8*4], handler
		sti
		mov ss, ax
		inc bx
		inc bx
		hlt
	handler:
		hlt`)
	c.SetIRQ(true)
	runToHalt(t, c)
	if c.Reg16(BX) != 1 {
		t.Errorf("the interrupt came after %d increments", c.Reg16(BX))
	}
}

func TestDividingARunDoesNotChangeIt(t *testing.T) {
	const program = `
		mov bp, 50
	again:
		mov cx, bp
		mov di, 0x1000
		rep stosb
		call mix
		dec bp
		jnz again
		hlt
	mix:
		add ax, di
		rol ax, 1
		rdtsc
		adc bx, ax
		ret`
	whole := booted(t, Modern, program)
	runToHalt(t, whole)
	for _, steps := range []uint64{1, 2, 3, 7, 100} {
		c := booted(t, Modern, program)
		for before := c.Steps; c.Run(steps) == StopBudget; before = c.Steps {
			if c.Steps != before+steps {
				t.Fatalf("a run of %d steps took %d", steps, c.Steps-before)
			}
		}
		if c.State != whole.State {
			t.Errorf("in runs of %d steps it ends after %d with %x, not after %d with %x", steps, c.Steps, c.Regs, whole.Steps, whole.Regs)
		}
	}
}
