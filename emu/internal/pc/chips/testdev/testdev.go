// Package testdev is QEMU's pc-testdev, with which a test kernel raises interrupts and checks its own port accesses.
package testdev

import "example.com/bootlab/emu/internal/pc/bus"

const (
	scratchPort = 0xE0   // four bytes that keep what is written
	flushPort   = 0xE4   // asks a hypervisor to drop a page, which a guest cannot tell
	linePorts   = 0x2000 // one for each IRQ
)

// Device is the device.
type Device struct {
	scratch [4]uint8
	lines   [bus.NumIRQs]*bus.Line
}

func New() *Device { return &Device{} }

func (d *Device) Attach(b *bus.Bus) {
	b.MapPorts(bus.Ports{
		Base:   scratchPort,
		Count:  uint16(len(d.scratch)),
		Read8:  func(offset uint16) uint8 { return d.scratch[offset] },
		Write8: func(offset uint16, v uint8) { d.scratch[offset] = v },
	})
	b.MapPorts(bus.Ports{Base: flushPort, Count: 4, Read8: func(uint16) uint8 { return 0 }})
	b.MapPorts(bus.Ports{
		Base:   linePorts,
		Count:  bus.NumIRQs,
		Read8:  func(uint16) uint8 { return 0 },
		Write8: func(irq uint16, level uint8) { d.lines[irq].Set(level != 0) },
	})
	for irq := range d.lines {
		d.lines[irq] = b.AddLine(bus.IRQ(irq))
	}
	bus.Keep(b, &d.scratch)
}

func (d *Device) Reset() { clear(d.scratch[:]) }
