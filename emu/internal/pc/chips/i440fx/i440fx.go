// Package i440fx is the chipset's two bridges: the 440FX, through whose ports a guest
// reaches the configuration space of every PCI function, and the PIIX3's bridge to ISA.
package i440fx

import (
	"fmt"
	"strings"

	"example.com/bootlab/emu/internal/pc/bus"
)

const (
	addressPort = 0xCF8
	dataPort    = 0xCFC

	// Bits of the address register.
	enabled   = 1 << 31
	busNumber = 0xFF << 16

	intel = 0x8086
)

// Bridges is the two. Their own registers, for shadow RAM and interrupt routing, hold what is written and have no effect.
type Bridges struct {
	bus     *bus.Bus
	address uint32
}

func New() *Bridges { return &Bridges{} }

func (c *Bridges) Attach(b *bus.Bus) {
	c.bus = b
	// A doubleword here spans the reset port at CF9h, and must not reach it.
	b.MapPorts(bus.Ports{Base: addressPort, Count: 1, Read: c.readAddress, Write: c.writeAddress})
	b.MapPorts(bus.Ports{Base: dataPort, Count: 4, Read: c.readData, Write: c.writeData})
	b.AddFunction(hostBridge())
	b.AddFunction(isaBridge())
	bus.Keep(b, &c.address)
}

func hostBridge() bus.Function {
	return bus.Function{
		Address: 0, Vendor: intel, Device: 0x1237, Class: 0x060000, Revision: 2,
		Registers: []bus.PCIRegister{
			{Offset: 0x58, Value: 0x11111000}, // the ROMs are shadowed
			{Offset: 0x5C, Value: 0x33111111},
			{Offset: 0x70, Value: 0x000A0000}, // SMRAM is closed
		},
	}
}

func isaBridge() bus.Function {
	return bus.Function{
		Address: 1 << 3, Vendor: intel, Device: 0x7000, Class: 0x060100, Status: 0x0200,
		Registers: []bus.PCIRegister{
			{Offset: bus.PCICacheLine, Value: 0x00800000}, // the device has several functions
			{Offset: 0x4C, Value: 0x0003004D},             // recovery time and chip selects
			{Offset: 0x60, Value: 0x0B0B0A0A},             // the IRQs of the four PCI interrupts
			{Offset: 0x68, Value: 0x00000200},             // top of memory
			{Offset: 0x70, Value: 0x00000080},             // no motherboard IRQ
			{Offset: 0x74, Value: 0x0C0C0000},             // motherboard DMA
			{Offset: 0x78, Value: 0x00000002},             // programmable chip select
			{Offset: 0xA0, Value: 0x00000008},             // SMI control
			{Offset: 0xA8, Value: 0x0000000F},             // fast-off timer
		},
	}
}

func (c *Bridges) Reset() { c.address = 0 }

func (c *Bridges) readAddress(uint16, int) uint32 { return c.address }

func (c *Bridges) writeAddress(_ uint16, size int, value uint32) {
	if size == 4 {
		c.address = value
	}
}

// addressed returns the function that the address register selects, or nil.
func (c *Bridges) addressed() *bus.Function {
	if c.address&(enabled|busNumber) != enabled {
		return nil
	}
	return c.bus.Function(bus.PCIAddress(c.address >> 8))
}

func (c *Bridges) readData(offset uint16, size int) uint32 {
	f := c.addressed()
	if f == nil {
		return 0xFFFFFFFF
	}
	return f.Read(uint8(c.address)|uint8(offset), size)
}

func (c *Bridges) writeData(offset uint16, size int, value uint32) {
	f := c.addressed()
	if f != nil {
		f.Write(uint8(c.address)|uint8(offset), size, value)
	}
}

func (c *Bridges) Describe() (name, text string) {
	var lines strings.Builder
	for address := range 256 {
		f := c.bus.Function(bus.PCIAddress(address))
		if f == nil {
			continue
		}
		fmt.Fprintf(&lines, "00:%02X.%d  %04X:%04X  class %06X  command %04X\n",
			address>>3, address&7, f.Vendor, f.Device, f.Class, f.Read(bus.PCICommand, 2))
		for i, bar := range f.BARs {
			if base, on := f.Mapped(i); bar.Size != 0 && on {
				fmt.Fprintf(&lines, "         BAR %d: %X to %X\n", i, base, base+bar.Size-1)
			}
		}
	}
	return "pci", lines.String()
}
