// Package debugcon is the debug console of Bochs and QEMU.
package debugcon

import "example.com/bootlab/emu/internal/pc/bus"

// DefaultPort is also what a read returns, by which a guest detects the console.
const DefaultPort = 0xE9

// Console hands each byte that is written to its port to Write.
type Console struct {
	Port  uint16
	Write func(b uint8)
}

func (c Console) Attach(b *bus.Bus) {
	b.MapPorts(bus.Ports{
		Base:   c.Port,
		Count:  1,
		Timing: bus.Instant,
		Read8:  func(uint16) uint8 { return DefaultPort },
		Write8: func(_ uint16, v uint8) { c.Write(v) },
	})
}

func (Console) Reset() {}
