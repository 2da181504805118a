package acpi

import (
	"encoding/binary"
	"slices"
	"testing"

	"example.com/bootlab/emu/internal/pc/bus"
	"example.com/bootlab/emu/internal/pc/bus/bustest"
)

func TestSleepTypes(t *testing.T) {
	for name, c := range map[string]struct {
		port     uint16
		size     int
		value    uint32
		off      bool
		warnings int
	}{
		"S5":             {0x604, 2, 0x2000, true, 0},
		"S5, as a byte":  {0x605, 1, 0x20, true, 0},
		"the type alone": {0x604, 2, 0x0001, false, 0},
		"S3":             {0x604, 2, 0x2400, false, 1},
		"no such type":   {0x604, 2, 0x3C00, false, 0},
	} {
		r := bustest.New(t, New())
		r.Out(c.port, c.size, c.value)
		if r.PoweredOff != c.off || len(r.Warnings) != c.warnings {
			t.Errorf("%s: powered off: %v; warnings: %q", name, r.PoweredOff, r.Warnings)
		}
	}
}

func TestTimerWrapsAt24Bits(t *testing.T) {
	r := bustest.New(t, New())
	r.Advance(5 * bus.Second)
	if got := r.In(firmwareBase+regTimer, 4); got != 5*3579545-1<<24 {
		t.Errorf("after 5 s the timer reads %d", got)
	}
}

// FuzzPorts takes accesses of 6 bytes each: an offset, a size and a value.
func FuzzPorts(f *testing.F) {
	f.Add([]byte("\x00\x02\x01\x00\x01\x00" + "\x03\x02\xFF\xFF\xFF\xFF"))
	f.Fuzz(func(t *testing.T, accesses []byte) {
		r := bustest.New(t, New())
		for a := range slices.Chunk(accesses[:len(accesses)/6*6], 6) {
			port, size := firmwareBase+uint16(a[0]%numPorts), 1<<(a[1]%3)
			r.Out(port, size, binary.LittleEndian.Uint32(a[2:]))
			r.In(port, size)
			r.Advance(bus.Second)
			if events := r.In(firmwareBase+regEvents, 4); r.Level[irq] != (events&(events>>16) != 0) {
				t.Fatalf("with the events %08X the line is %v", events, r.Level[irq])
			}
		}
	})
}
