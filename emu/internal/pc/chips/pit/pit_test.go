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

// outputAfter lets pulses pass, and reads the output of channel 2.
func outputAfter(rig *bustest.Rig, pulses uint64) bool {
	rig.Advance(bus.TimeOfPulse(rig.Now().Pulses(hertz)+pulses, hertz) - rig.Now())
	return rig.In8(speakerPort)&speakerOutput != 0
}

func TestOneShotKeepsItsCountUntilTheNextTrigger(t *testing.T) {
	rig := bustest.New(t, New(nil))
	rig.Out8(0x43, 0x92)
	rig.Out8(0x42, 10)
	rig.Out8(speakerPort, speakerGate)
	rig.Out8(0x42, 3)
	rig.Out8(0x43, 0xE8)
	if status := rig.In8(0x42); status != nullCount|0x12 {
		t.Errorf("the status is %02X with a count waiting", status)
	}
	if outputAfter(rig, 9) || !outputAfter(rig, 1) {
		t.Error("the first shot does not last 10 pulses")
	}
	rig.Out8(speakerPort, 0, speakerGate)
	if outputAfter(rig, 2) || !outputAfter(rig, 1) {
		t.Error("the second shot does not last 3 pulses")
	}
}

func TestHalfACountOrTheGateStopsMode0(t *testing.T) {
	rig := bustest.New(t, New(nil))
	rig.Out8(speakerPort, speakerGate)
	rig.Out8(0x43, 0xB0)
	rig.Out8(0x42, 10, 0, 5)
	if outputAfter(rig, 100) {
		t.Error("it counted on after the low byte")
	}
	rig.Out8(0x42, 0)
	outputAfter(rig, 2)
	rig.Out8(speakerPort, 0)
	early := outputAfter(rig, 100)
	rig.Out8(speakerPort, speakerGate)
	if early || outputAfter(rig, 2) || !outputAfter(rig, 1) {
		t.Error("the gate does not hold the count")
	}
}

func FuzzRegisters(f *testing.F) {
	bustest.FuzzPorts(f, func() bus.Device { return New(nil) }, 0x40, 0x41, 0x42, 0x43, speakerPort)
}
