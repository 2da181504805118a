package pc

import "example.com/bootlab/emu/internal/pc/typing"

// UnreadInput counts the queued keys that go down with the events of the mouse, and the bytes for the serial port that the guest has not read.
func (m *Machine) UnreadInput() (keys, bytes int) {
	bytes = m.input.PendingBytes(typing.COM1)
	if m.input.Deliveries() > 0 && !m.com1.Ready() {
		bytes++
	}
	return m.input.PendingPresses() + m.input.UnreadMouseEvents(), bytes
}
