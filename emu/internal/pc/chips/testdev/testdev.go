// Package testdev is QEMU's pc-testdev, with which a test kernel raises interrupts and checks its own accesses to devices.
package testdev

import (
	"encoding/binary"

	"example.com/bootlab/emu/internal/pc/bus"
)

const (
	scratchPort = 0xE0   // four bytes that keep what is written
	flushPort   = 0xE4   // asks a hypervisor to drop a page, which a guest cannot tell
	linePorts   = 0x2000 // one for each IRQ

	memoryBase = 0xFF000000 // memory that is reached as a device is
	memorySize = 64 << 10
)

// Device is the device.
type Device struct {
	scratch [4]uint8
	memory  *[memorySize + 8]uint8 // nil until it is written; the spare bytes save a check at its end
	shared  bool                   // a checkpoint has that memory too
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
	b.MapMMIO(bus.MMIO{Base: memoryBase, Size: memorySize, Read: d.read, Write: d.write})
	bus.Keep(b, &d.scratch)
	b.KeepWith(d.saveMemory)
}

func (d *Device) saveMemory() (restore func()) {
	saved := d.memory
	d.shared = true
	return func() { d.memory, d.shared = saved, true }
}

func (d *Device) read(offset uint64, _ int) uint64 {
	if d.memory == nil {
		return 0
	}
	return binary.LittleEndian.Uint64(d.memory[offset:])
}

func (d *Device) write(offset uint64, size int, value uint64) {
	switch {
	case d.memory == nil:
		d.memory = new([memorySize + 8]uint8)
	case d.shared:
		d.memory = new(*d.memory)
	}
	d.shared = false
	for i := range uint64(size) {
		d.memory[offset+i] = uint8(value >> (8 * i))
	}
}

func (d *Device) Reset() { clear(d.scratch[:]) }
