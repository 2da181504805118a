// Package fwcfg is QEMU's firmware configuration device, with the items that describe the machine. It has no files and no DMA.
package fwcfg

import (
	"encoding/binary"

	"example.com/bootlab/emu/internal/pc/bus"
)

const (
	selectorPort = 0x510
	dataPort     = 0x511
)

// Items. All others read as zero.
const (
	itemSignature     = 0x0000
	itemFeatures      = 0x0001
	itemMemorySize    = 0x0003
	itemProcessors    = 0x0005
	itemMaxProcessors = 0x000F
	itemTimerOverride = 0x8002 // IRQ 0 reaches input 2 of the I/O APIC

	writeChannel = 0x4000 // a bit of the selector that has no effect
)

// Device is the device.
type Device struct {
	state
	bus        *bus.Bus
	processors int
}

type state struct {
	selector uint16
	position uint8
}

func New(processors int) *Device { return &Device{processors: processors} }

func (d *Device) Attach(b *bus.Bus) {
	d.bus = b
	b.MapPorts(bus.Ports{Base: selectorPort, Count: 1, Read: func(uint16, int) uint32 { return 0 }, Write: d.selectItem})
	b.MapPorts(bus.Ports{Base: dataPort, Count: 1, Timing: bus.Instant, Read8: d.read})
	bus.Keep(b, &d.state)
}

func (d *Device) Reset() { d.state = state{} }

func (d *Device) selectItem(_ uint16, size int, value uint32) {
	if size == 2 {
		d.state = state{selector: uint16(value) &^ writeChannel}
	}
}

// item returns the selected one, of which none is longer than 8 bytes.
func (d *Device) item() uint64 {
	switch d.selector {
	case itemSignature:
		return uint64(binary.LittleEndian.Uint32([]byte("QEMU")))
	case itemFeatures, itemTimerOverride:
		return 1
	case itemMemorySize:
		return d.bus.Memory.Size()
	case itemProcessors, itemMaxProcessors:
		return uint64(d.processors)
	}
	return 0
}

func (d *Device) read(uint16) uint8 {
	const longest = 8
	if d.position == longest {
		return 0
	}
	value := uint8(d.item() >> (8 * d.position))
	d.position++
	d.bus.Idle.Changed()
	return value
}
