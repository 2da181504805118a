package pc

// UnreadInput counts the queued keys that go down, and the bytes for the serial port that the guest has not read.
func (m *Machine) UnreadInput() (keys, bytes int) {
	bytes = m.PendingBytes()
	if m.input.Deliveries() > 0 && !m.input.Receiver.Ready() {
		bytes++
	}
	return m.input.PendingPresses(), bytes
}
