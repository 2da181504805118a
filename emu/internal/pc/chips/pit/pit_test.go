package pit

import (
	"testing"

	"example.com/bootlab/emu/internal/pc/bus"
	"example.com/bootlab/emu/internal/pc/bus/bustest"
)

// The probes of package emu compare the chip with QEMU's. These tests take from the data
// sheet what QEMU leaves out, or cannot show at an exact time.

func TestOutputInEachMode(t *testing.T) {
	for mode, want := range []string{"0000111111", "0000111111", "1110111011", "1100110011", "1111011111", "1111011111"} {
		p := New(nil)
		rig := bustest.New(t, p)
		rig.Out8(0x43, 0x90|uint8(mode)<<1)
		rig.Out8(0x42, 4)
		rig.Out8(speakerPort, speakerGate)
		c := &p.counters[speakerChannel]
		got := ""
		for pulse := range uint64(len(want)) {
			got += string(rune('0' + bus.BitIf[uint8](c.output(pulse), 1)))
			rose := pulse > 0 && c.output(pulse) && !c.output(pulse-1)
			if rose && c.nextRise(pulse-1) != pulse {
				t.Errorf("mode %d rises at pulse %d, but announces %d", mode, pulse, c.nextRise(pulse-1))
			}
		}
		if got != want {
			t.Errorf("mode %d with a count of 4 gives %s; want %s", mode, got, want)
		}
	}
}

func TestLatchesDecimalCounts(t *testing.T) {
	rig := bustest.New(t, New(nil))
	rig.Out8(0x43, 0x35)
	rig.Out8(0x40, 0x00, 0x10)
	rig.Advance(bus.TimeOfPulse(1, hertz))
	rig.Out8(0x43, 0x00)
	rig.Advance(bus.Second)
	low := rig.In8(0x40)
	high := rig.In8(0x40)
	if low != 0x99 || high != 0x09 {
		t.Errorf("one pulse after 1000 the latch holds %02X%02X", high, low)
	}
}
