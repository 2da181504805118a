// Package debugexit is QEMU's isa-debug-exit device: a write to it ends the run with that status.
package debugexit

import "example.com/bootlab/emu/internal/pc/bus"

// Port is the device at that port.
type Port uint16

func (p Port) Attach(b *bus.Bus) {
	b.MapPorts(bus.Ports{
		Base:   uint16(p),
		Count:  1,
		Read8:  func(uint16) uint8 { return 0 },
		Write8: func(_ uint16, status uint8) { b.Exit(status) },
	})
}

func (Port) Reset() {}
