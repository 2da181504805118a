package hpet

import (
	"encoding/binary"
	"slices"
	"testing"

	"example.com/bootlab/emu/internal/pc/bus"
	"example.com/bootlab/emu/internal/pc/bus/bustest"
)

const (
	timer2      = base + regTimers + 2*timerStride
	testIRQ     = 20
	routedAndOn = testIRQ<<routeShift | interruptsOn
)

func TestMatches(t *testing.T) {
	const wrap = 1 << 32
	for name, c := range map[string]struct {
		setup, counter, comparator uint64
		want                       []bus.Time // the first interrupts, and Never if there are no more
	}{
		"once":                   {0, 0, 500, []bus.Time{500, bus.Never}},
		"beyond 32 bits":         {0, 0, wrap + 7, []bus.Time{wrap + 7, bus.Never}},
		"too late":               {0, 900, 500, []bus.Time{bus.Never}},
		"32 bits wrap":           {narrow, 900, 500, []bus.Time{wrap - 400, 2*wrap - 400}},
		"periodic":               {periodic | setComparator, 0, 500, []bus.Time{500, 1000, 1500}},
		"periodic, started late": {periodic | setComparator, 1200, 500, []bus.Time{300, 800}},
		"periodic across a wrap": {periodic | setComparator | narrow, wrap - 100, 500, []bus.Time{600, 1100}},
	} {
		r := bustest.New(t, New())
		r.Memory.Write64(base+regCounter, c.counter)
		r.Memory.Write64(timer2, c.setup|routedAndOn)
		r.Memory.Write64(timer2+regComparator, c.comparator)
		r.Memory.Write64(base+regConfig, counting)
		for i, want := range c.want {
			if got := r.NextDeadline(); got != want {
				t.Errorf("%s: interrupt %d is due at %d, not %d", name, i, got, want)
			}
			if want == bus.Never {
				break
			}
			r.Advance(want - r.Now())
			if r.Edges[testIRQ] != i+1 {
				t.Errorf("%s: %d edges at %d", name, r.Edges[testIRQ], want)
			}
		}
	}
}

func TestStatusIsSetWithInterruptsOff(t *testing.T) {
	r := bustest.New(t, New())
	r.Memory.Write64(timer2, testIRQ<<routeShift|levelTriggered)
	r.Memory.Write64(timer2+regComparator, 500)
	r.Memory.Write64(base+regConfig, counting)
	r.Advance(600)
	if status := r.Memory.Read32(base + regStatus); status != 4 || r.Level[testIRQ] {
		t.Fatalf("status %X, line %v", status, r.Level[testIRQ])
	}
	r.Memory.Write32(timer2, routedAndOn|levelTriggered)
	raised := r.Level[testIRQ]
	r.Memory.Write32(base+regStatus, 4)
	if !raised || r.Level[testIRQ] {
		t.Errorf("the line was %v once enabled, and %v once cleared", raised, r.Level[testIRQ])
	}
}

// clock holds IRQ 8 high, as the real-time clock does until it is read.
type clock struct{ line *bus.Line }

func (c *clock) Attach(b *bus.Bus) { c.line = b.AddLine(8) }
func (c *clock) Reset()            { c.line.Set(true) }

func TestLegacyRoutingCutsTheClockOff(t *testing.T) {
	c := &clock{}
	r := bustest.New(t, c, New())
	restore := r.Save()
	r.Memory.Write32(base+regConfig, legacyRouting)
	if r.Level[8] || c.line.Passes() {
		t.Error("the clock still reaches its line")
	}
	r.Memory.Write32(base+regConfig, 0)
	if !r.Level[8] {
		t.Error("the clock's request did not come back")
	}
	r.Memory.Write32(base+regConfig, legacyRouting)
	restore()
	if !c.line.Passes() {
		t.Error("a checkpoint did not give the line back")
	}
}

// FuzzRegisters takes accesses of 10 bytes each: an offset, a size and a value.
func FuzzRegisters(f *testing.F) {
	f.Add([]byte("\x40\x03\x4C\x3F\x00\x00\x00\x00\x00\x00" + "\x42\x03\x01\x00\x00\x00\x00\x00\x00\x00" + "\x04\x02\x03\x00\x00\x00\x00\x00\x00\x00"))
	f.Fuzz(func(t *testing.T, accesses []byte) {
		r := bustest.New(t, New())
		for a := range slices.Chunk(accesses[:len(accesses)/10*10], 10) {
			addr, size := base+4*uint64(a[0])+uint64(a[1]>>6), uint8(1)<<(a[1]%4)
			r.Memory.WriteInt(addr, size, binary.LittleEndian.Uint64(a[2:]))
			r.Memory.ReadInt(addr, size)
			if r.NextDeadline() <= r.Now() {
				t.Fatalf("at %d a timer is due at %d", r.Now(), r.NextDeadline())
			}
			r.Advance(20)
		}
	})
}
