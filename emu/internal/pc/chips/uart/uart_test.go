package uart

import (
	"testing"

	"example.com/bootlab/emu/internal/pc/bus"
	"example.com/bootlab/emu/internal/pc/bus/bustest"
)

func newPort() *UART { return New(COM2, func(uint8) {}) }

func TestTimeoutFollowsTheFrame(t *testing.T) {
	// At 9600 baud, four characters of 7, 10 and 12 bits.
	for format, want := range map[uint8]bus.Time{0x00: 2917, 0x03: 4167, 0x0F: 5000} {
		rig := bustest.New(t, newPort())
		rig.Out8(COM2.Base+lineControlRegister, format)
		rig.Out8(COM2.Base+modemControlRegister, loopback)
		rig.Out8(COM2.Base+causeRegister, 0xC7)
		rig.Out8(COM2.Base+enableRegister, interruptOnReceive)
		rig.Out8(COM2.Base, 'a')
		rig.Advance((want - 1) * bus.Microsecond)
		early := rig.Level[COM2.IRQ]
		rig.Advance(2 * bus.Microsecond)
		if cause := rig.In8(COM2.Base + causeRegister); early || !rig.Level[COM2.IRQ] || cause != 0xCC {
			t.Errorf("format %02X: early %v, then cause %02X", format, early, cause)
		}
	}
}

func TestByteFromOutsideInterruptsAtOnce(t *testing.T) {
	for control, want := range map[uint8]uint8{0x00: 0x04, 0x01: 0xC4, 0xC1: 0xCC} {
		port := newPort()
		rig := bustest.New(t, port)
		rig.Out8(COM2.Base+causeRegister, control)
		rig.Out8(COM2.Base+enableRegister, interruptOnReceive)
		port.Receive('x')
		cause := rig.In8(COM2.Base + causeRegister)
		if cause != want || rig.Edges[COM2.IRQ] != 1 || rig.In8(COM2.Base) != 'x' || rig.Level[COM2.IRQ] {
			t.Errorf("with FIFO control %02X the cause is %02X; want %02X until the byte is read", control, cause, want)
		}
	}
}

func FuzzRegisters(f *testing.F) {
	bustest.FuzzPorts(f, func() bus.Device { return newPort() }, 0x2F8, 0x2F9, 0x2FA, 0x2FB, 0x2FC, 0x2FD, 0x2FE, 0x2FF)
}
