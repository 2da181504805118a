package rtc

import (
	"testing"
	"time"

	"example.com/bootlab/emu/internal/pc/bus"
	"example.com/bootlab/emu/internal/pc/bus/bustest"
)

func readRegister(rig *bustest.Rig, index uint8) uint8 {
	rig.Out8(indexPort, index)
	return rig.In8(dataPort)
}

func TestFormats(t *testing.T) {
	for format, want := range map[uint8][2]uint8{
		rtc24Hours: {0x13, 0x45}, rtc24Hours | rtcBinary: {13, 45}, 0: {0x81, 0x45}, rtcBinary: {0x81, 45},
	} {
		rig := bustest.New(t, New(time.Time{}))
		rig.Out8(indexPort, rtcB)
		rig.Out8(dataPort, format)
		rig.Advance((13*60 + 45) * bus.Minute)
		got := [2]uint8{readRegister(rig, rtcHours), readRegister(rig, rtcMinutes)}
		if got != want {
			t.Errorf("format %d shows 13:45 as %02X; want %02X", format, got, want)
		}
	}
}

func TestAnnouncesItsUpdate(t *testing.T) {
	rig := bustest.New(t, New(time.Time{}))
	for _, test := range []struct {
		at       bus.Time
		updating bool
	}{{bus.Second - 250*bus.Microsecond, false}, {bus.Second - 240*bus.Microsecond, true}, {bus.Second, false}} {
		rig.Advance(test.at - rig.Now())
		a := readRegister(rig, rtcA)
		if a&0x80 != 0 != test.updating {
			t.Errorf("at %v register A is %02X", test.at.Duration(), a)
		}
	}
}

func writeRegister(rig *bustest.Rig, index, value uint8) {
	rig.Out8(indexPort, index)
	rig.Out8(dataPort, value)
}

func TestPeriodicRates(t *testing.T) {
	for rate, want := range []int{0, 256, 128, 8192, 4096, 2048, 1024, 512, 256, 128, 64, 32, 16, 8, 4, 2} {
		rig := bustest.New(t, New(time.Time{}))
		writeRegister(rig, rtcA, divide32kHz|uint8(rate))
		writeRegister(rig, rtcB, rtcPeriodic|rtc24Hours)
		for rig.NextDeadline() <= bus.Second {
			rig.Advance(rig.NextDeadline() - rig.Now())
			readRegister(rig, rtcC)
		}
		if rig.Edges[irq] != want {
			t.Errorf("rate %d interrupts %d times a second; want %d", rate, rig.Edges[irq], want)
		}
	}
}

func TestResetEndsInterruptsAndKeepsTheTime(t *testing.T) {
	rig := bustest.New(t, New(time.Time{}))
	writeRegister(rig, rtcB, rtcInterrupts|rtcSquareWave|rtc24Hours)
	rig.Advance(5 * bus.Second)
	rig.Reset()
	got := [3]uint8{readRegister(rig, rtcB), readRegister(rig, rtcC), readRegister(rig, rtcSeconds)}
	if got != [3]uint8{rtc24Hours, 0, 5} {
		t.Errorf("B, C and the seconds are %02X", got)
	}
}

func FuzzRegisters(f *testing.F) {
	bustest.FuzzPorts(f, func() bus.Device { return New(time.Time{}) }, indexPort, dataPort)
}
