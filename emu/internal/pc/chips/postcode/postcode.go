// Package postcode is the card on which firmware shows how far its self test has come.
package postcode

import "example.com/bootlab/emu/internal/pc/bus"

const (
	portAT  = 0x80
	portPS2 = 0x190 // where the smaller PS/2 models have it
)

// Card shows the last code.
type Card struct{ Code uint8 }

func (c *Card) Attach(b *bus.Bus) {
	for _, port := range [...]uint16{portAT, portPS2} {
		b.MapPorts(bus.Ports{Base: port, Count: 1, Write8: c.write})
	}
	bus.Keep(b, c)
}

func (c *Card) Reset() { c.Code = 0 }

func (c *Card) write(_ uint16, code uint8) { c.Code = code }
