// Package debugcon is the debug console of Bochs and QEMU.
package debugcon

import "example.com/bootlab/emu/internal/pc/bus"

const port = 0xE9

// Console is a function that gets each byte written to the port.
type Console func(b uint8)

func (c Console) Attach(b *bus.Bus) {
	b.MapPorts(bus.Ports{
		Base:   port,
		Count:  1,
		Timing: bus.Instant,
		Read8:  func(uint16) uint8 { return port }, // by which a guest detects it
		Write8: func(_ uint16, v uint8) { c(v) },
	})
}

func (Console) Reset() {}
