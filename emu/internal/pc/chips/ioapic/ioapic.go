// Package ioapic is the I/O APIC, which turns the 24 interrupt lines into messages for local APICs.
package ioapic

import (
	"fmt"
	"strings"

	"example.com/bootlab/emu/internal/pc/bus"
)

// Base is where the chip's registers are.
const Base = 0xFEC00000

// The registers in memory.
const (
	regSelect         = 0x00
	regWindow         = 0x10
	regEndOfInterrupt = 0x40
)

// The registers behind the window.
const (
	indexID = iota
	indexVersion
	indexArbitration
	indexEntries = 0x10

	version = (pins-1)<<16 | 0x20
	idShift = 24
)

// Bits of an entry.
const (
	deliveryPending uint64 = 1 << 12
	remoteRequest   uint64 = 1 << 14 // a level-triggered interrupt is being served
	levelTriggered  uint64 = 1 << 15
	masked          uint64 = 1 << 16
)

const (
	pins     = bus.NumIRQs
	timerPin = 2 // where ISA's line 0 arrives
)

// Receivers are the local APICs.
type Receivers interface {
	Deliver(m bus.Message)
	WouldInterrupt(m bus.Message) bool
	InService(m bus.Message) bool
}

// IOAPIC is the chip. As in QEMU, it ignores the polarity that an entry states.
type IOAPIC struct {
	state
	receivers Receivers
}

type state struct {
	id, selected uint8
	high         [pins]bool
	entries      [pins]uint64
}

func New(receivers Receivers) *IOAPIC { return &IOAPIC{receivers: receivers} }

func (c *IOAPIC) Attach(b *bus.Bus) {
	const size = 0x1000
	b.MapMMIO(bus.MMIO{Base: Base, Size: size, Read: c.read, Write: c.write})
	b.AddController(c)
	bus.Keep(b, &c.state)
}

func (c *IOAPIC) Reset() {
	c.state = state{}
	for pin := range c.entries {
		c.entries[pin] = masked
	}
}

func pinOf(irq bus.IRQ) int {
	if irq == 0 {
		return timerPin
	}
	return int(irq)
}

// Signal loses an edge on a masked pin, as the chip does.
func (c *IOAPIC) Signal(irq bus.IRQ, signal bus.Signal) {
	pin := pinOf(irq)
	c.high[pin] = signal == bus.Rise
	if c.high[pin] && c.entries[pin]&(masked|levelTriggered) == 0 {
		c.receivers.Deliver(bus.MessageOf(c.entries[pin]))
	}
	c.serveLevel(pin)
}

// serveLevel sends the message of a level-triggered pin that is high, unless the last is still being served.
func (c *IOAPIC) serveLevel(pin int) {
	entry := &c.entries[pin]
	if c.high[pin] && *entry&(masked|levelTriggered|remoteRequest) == levelTriggered {
		*entry |= remoteRequest
		c.receivers.Deliver(bus.MessageOf(*entry))
	}
}

// EndOfInterrupt lets the level-triggered pins with this vector interrupt again.
func (c *IOAPIC) EndOfInterrupt(vector uint8) {
	for pin, entry := range c.entries {
		if uint8(entry) == vector {
			c.entries[pin] &^= remoteRequest
			c.serveLevel(pin)
		}
	}
}

func (c *IOAPIC) Passes(irq bus.IRQ) bool {
	entry := c.entries[pinOf(irq)]
	return entry&(masked|remoteRequest) == 0 && c.receivers.WouldInterrupt(bus.MessageOf(entry))
}

func (c *IOAPIC) InService(irq bus.IRQ) bool {
	entry := c.entries[pinOf(irq)]
	return entry&masked == 0 && c.receivers.InService(bus.MessageOf(entry))
}

// selectedEntry returns the pin whose entry the window shows, and the place of the half that it shows.
func (c *IOAPIC) selectedEntry() (pin int, shift uint8, ok bool) {
	pin = (int(c.selected) - indexEntries) / 2
	return pin, c.selected % 2 * 32, c.selected >= indexEntries && pin < pins
}

func (c *IOAPIC) read(offset uint64, size int) uint64 {
	register := uint8(offset)
	switch {
	case register == regSelect:
		return uint64(c.selected)
	case register != regWindow || size != 4:
		return 0
	case c.selected == indexID, c.selected == indexArbitration:
		return uint64(c.id) << idShift
	case c.selected == indexVersion:
		return version
	}
	pin, shift, ok := c.selectedEntry()
	if !ok {
		return 0
	}
	return c.entries[pin] >> shift & 0xFFFFFFFF
}

func (c *IOAPIC) write(offset uint64, size int, value uint64) {
	register := uint8(offset)
	switch {
	case register == regSelect:
		c.selected = uint8(value)
	case size != 4:
	case register == regEndOfInterrupt:
		c.EndOfInterrupt(uint8(value))
	case register != regWindow:
	case c.selected == indexID:
		c.id = uint8(value>>idShift) & 0x0F
	default:
		c.writeEntry(uint32(value))
	}
}

func (c *IOAPIC) writeEntry(value uint32) {
	pin, shift, ok := c.selectedEntry()
	if !ok {
		return
	}
	entry := &c.entries[pin]
	writable := 0xFFFFFFFF << shift &^ (deliveryPending | remoteRequest)
	*entry = *entry&^writable | uint64(value)<<shift&writable
	if *entry&levelTriggered == 0 {
		*entry &^= remoteRequest
	}
	c.serveLevel(pin)
}

func (c *IOAPIC) Describe() (name, text string) {
	var out strings.Builder
	fmt.Fprintf(&out, "I/O APIC %d at %08X; IRQ 0 arrives on pin %d, and pins that are not listed are masked\n", c.id, Base, timerPin)
	for pin, entry := range c.entries {
		if entry&masked != 0 {
			continue
		}
		m := bus.MessageOf(entry)
		destination, trigger := "APIC", "edge"
		if m.Logical {
			destination = "logical id"
		}
		if m.Level {
			trigger = "level"
		}
		if entry&remoteRequest != 0 {
			trigger += ", being served"
		}
		fmt.Fprintf(&out, "pin %-2d %016X  vector %02X to %s %02X, %v, %s\n", pin, entry, m.Vector, destination, m.Destination, m.Mode, trigger)
	}
	return "ioapic", out.String()
}
