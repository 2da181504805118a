// Package dma is the pair of 8237 DMA controllers of the ISA bus, with their page registers.
package dma

import "example.com/bootlab/emu/internal/pc/bus"

// Registers after the eight of the channels. Those of the second controller are two ports apart.
const (
	regStatus     = 8 // the command register for a write
	regRequest    = 9
	regSingleMask = 10
	regMode       = 11
	regFlipFlop   = 12
	regClear      = 13
	regClearMasks = 14
	regMasks      = 15
)

const (
	commandDisable = 0x04
	setBit         = 0x04 // of a write to regRequest or regSingleMask
	channelBits    = 0x03

	modeDirection = 0x0C // 0 verifies, and moves nothing
	modeDecrement = 0x20
)

// pageOffsets are the channels' page registers, from port 80h or 88h.
var pageOffsets = [4]uint16{7, 3, 1, 2}

// registers are one controller's.
type registers struct {
	channels [4]channelRegisters
	highByte bool  // the flip-flop
	masks    uint8 // a bit for each channel, as in the next two
	requests uint8
	finished uint8 // reached their terminal count
	command  uint8
}

type channelRegisters struct {
	address, count uint16 // as programmed
	moved          uint16 // by the last transfer
	page, mode     uint8
}

// controller is one 8237.
type controller struct {
	registers
	bus     *bus.Bus
	devices [4]func(length int) (moved int)
}

// Pair is both controllers. The second is for 16-bit devices, of which the PC has none.
type Pair struct{ first, second controller }

// New returns the controllers.
func New() *Pair { return new(Pair) }

func (p *Pair) Attach(b *bus.Bus) {
	p.first.attach(b, 0x00, 0x80, 0)
	p.second.attach(b, 0xC0, 0x88, 1)
}

func (p *Pair) Reset() {
	p.first.registers = registers{masks: 0xFF}
	p.second.registers = registers{masks: 0xFF}
}

func (c *controller) attach(b *bus.Bus, base, pageBase uint16, shift int) {
	c.bus = b
	b.MapPorts(bus.Ports{
		Base: base, Count: 16 << shift,
		Read8:  func(offset uint16) uint8 { return c.read(offset >> shift) },
		Write8: func(offset uint16, value uint8) { c.write(offset>>shift, value) },
	})
	for i, offset := range pageOffsets {
		page := &c.channels[i].page
		b.MapPorts(bus.Ports{
			Base: pageBase + offset, Count: 1,
			Read8:  func(uint16) uint8 { return *page },
			Write8: func(_ uint16, value uint8) { *page = value },
		})
	}
	bus.Keep(b, &c.registers)
}

func (c *controller) read(register uint16) uint8 {
	switch {
	case register < regStatus:
		return c.readChannel(register)
	case register == regStatus:
		status := c.requests<<4 | c.finished
		if c.finished != 0 {
			c.bus.Idle.Changed()
		}
		c.finished = 0
		return status
	case register == regMasks, register == regRequest: // the PIIX has them at the one, and QEMU at the other
		return c.masks
	}
	return 0
}

func (c *controller) readChannel(register uint16) uint8 {
	channel := &c.channels[register/2]
	value := channel.addressAt(channel.moved)
	if register%2 == 1 {
		value = channel.count - channel.moved
	}
	if c.flip() {
		return uint8(value >> 8)
	}
	return uint8(value)
}

// flip reports whether this access is to a high byte.
func (c *controller) flip() bool {
	c.highByte = !c.highByte
	return !c.highByte
}

func (c *controller) write(register uint16, value uint8) {
	bit := uint8(1) << (value & channelBits)
	switch register {
	case regStatus:
		c.command = value
	case regRequest:
		c.requests = c.requests&^bit | bus.BitIf(value&setBit != 0, bit)
		c.finished &^= bit
	case regSingleMask:
		c.masks = c.masks&^bit | bus.BitIf(value&setBit != 0, bit)
	case regMode:
		c.channels[value&channelBits].mode = value
	case regFlipFlop:
		c.highByte = false
	case regClear:
		c.registers = registers{channels: c.channels, masks: 0xFF}
	case regClearMasks:
		c.masks = 0
	case regMasks:
		c.masks = value
	default:
		c.writeChannel(register, value)
	}
	c.serve()
}

func (c *controller) writeChannel(register uint16, value uint8) {
	channel := &c.channels[register/2]
	field := &channel.address
	if register%2 == 1 {
		field = &channel.count
	}
	if c.flip() {
		*field = *field&0x00FF | uint16(value)<<8
		channel.moved = 0
	} else {
		*field = *field&0xFF00 | uint16(value)
	}
}

// serve runs the transfer of each device that has asked for one and may have it.
func (c *controller) serve() {
	if c.command&commandDisable != 0 {
		return
	}
	for i, transfer := range c.devices {
		bit := uint8(1) << i
		if transfer == nil || c.requests&^c.masks&bit == 0 {
			continue
		}
		c.requests &^= bit
		length := int(c.channels[i].count) + 1
		moved := transfer(length)
		c.channels[i].moved = uint16(moved)
		c.finished |= bus.BitIf(moved == length, bit)
	}
}

func (r *channelRegisters) addressAt(offset uint16) uint16 {
	if r.mode&modeDecrement != 0 {
		return r.address - offset
	}
	return r.address + offset
}
