package pc

import (
	"bytes"

	"example.com/bootlab/emu/internal/display"
	"example.com/bootlab/emu/internal/pc/bus"
	"example.com/bootlab/emu/internal/pc/idle"
	"example.com/bootlab/emu/internal/pc/keys"
	"example.com/bootlab/emu/internal/pc/typing"
)

// Type queues movements of keys.
func (m *Machine) Type(events []keys.Event) {
	if len(events) > 0 {
		m.logInput(len(events), func(m *Machine) { m.Type(events) })
	}
	m.input.Type(events)
	m.idle.EndSleep()
}

// Send queues bytes for a serial port.
func (m *Machine) Send(port typing.Port, data []byte) {
	if len(data) > 0 {
		kept := bytes.Clone(data)
		m.logInput(len(kept), func(m *Machine) { m.Send(port, kept) })
	}
	m.input.Send(port, data)
	m.idle.EndSleep()
}

// Listening reports whether the guest has looked for input since it last used the disk.
func (m *Machine) Listening() bool {
	rest, _ := m.idle.Rest()
	return m.input.Listening() || rest == idle.Waiting
}

// PendingKeys counts the movements of keys that are queued.
func (m *Machine) PendingKeys() int { return m.input.PendingKeys() }

// MouseOn reports whether the guest has told the mouse to report.
func (m *Machine) MouseOn() bool { return m.input.Mouse.On() }

// PendingBytes counts those that are queued for the serial ports.
func (m *Machine) PendingBytes() int {
	return m.input.PendingBytes(typing.COM1) + m.input.PendingBytes(typing.COM2)
}

// ReadsOnlyShiftFlags reports whether the guest has lately looked at the shift keys and at no others.
func (m *Machine) ReadsOnlyShiftFlags() bool { return m.idle.ReadsOnlyShiftFlags() }

// typingMachine is the machine as its input queue sees it.
type typingMachine struct{ firmware }

func (t typingMachine) PictureChanged() bool { return t.idle.PictureChanged() }
func (t typingMachine) Delivered()           { t.idle.Delivered() }

func (t typingMachine) Refill(input bus.Input, needed bool) {
	if input == bus.Keyboard && t.serialConsole && t.Running() && !t.CPU.Protected() {
		t.typeSerialLine()
	}
	if t.Host.Refill != nil && (input != bus.Keyboard || t.PendingKeys() == 0) {
		t.refilling = true
		t.Host.Refill(input, needed)
		t.refilling = false
	}
}

// typeSerialLine turns serial input into keys for a guest that asks the BIOS, as SeaBIOS does under QEMU's -nographic.
func (t typingMachine) typeSerialLine() {
	if t.input.PendingBytes(typing.COM1) == 0 {
		t.Refill(bus.Serial, false)
	}
	t.input.Type(new(display.Keyboard).Taps(t.input.TakeSerialLine()))
}
