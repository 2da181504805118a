package vga

import "example.com/bootlab/emu/internal/pc/bus"

// Attach claims the ports. The card maps its own memory, part of which is plain RAM in most modes.
func (c *Card) Attach(b *bus.Bus) {
	mapPorts := func(base, count uint16, timing bus.Timing) {
		b.MapPorts(bus.Ports{
			Base:   base,
			Count:  count,
			Timing: timing,
			Read8:  func(offset uint16) uint8 { return c.readPort(b, base+offset) },
			Write8: func(offset uint16, v uint8) { c.Out(base+offset, v) },
		})
	}
	mapPorts(firstPort, lastPort-firstPort+1, bus.Instant)
	mapPorts(portMonoStatus, 1, bus.InstantWrites)
	mapPorts(portColorStatus, 1, bus.InstantWrites)
	b.KeepWith(func() (restore func()) {
		saved := c.Save()
		return func() { c.Restore(saved) }
	})
}

// Reset leaves the card to the video BIOS, which sets every register.
func (*Card) Reset() {}

func (c *Card) readPort(b *bus.Bus, port uint16) uint8 {
	now := b.Now().Duration()
	value := c.In(port, now)
	if port == portColorStatus || port == portMonoStatus {
		b.Idle.Toggles(value&statusBlanking != 0, bus.TimeOf(c.NextRetraceChange(now)))
	}
	return value
}
