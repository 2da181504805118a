package dma

import "fmt"

// Channel is a device's end of one of the 8-bit channels.
//
// As in QEMU, a transfer takes no time, starts at the programmed address whatever
// the last one moved, and leaves the channel unmasked. Drivers rely on all three.
type Channel struct {
	controller *controller
	number     int
}

// Channel returns one of the channels 0 to 3.
func (p *Pair) Channel(number int) Channel { return Channel{&p.first, number} }

// Connect names the function that moves up to length bytes when a request is granted.
func (c Channel) Connect(transfer func(length int) (moved int)) {
	c.controller.devices[c.number] = transfer
}

// Request asks for one transfer, or takes the request back. It is granted once the channel is not masked.
func (c Channel) Request(on bool) {
	c.controller.requests &^= 1 << c.number
	if on {
		c.controller.requests |= 1 << c.number
		c.controller.serve()
	}
}

// Store writes to memory, offset bytes into the transfer.
func (c Channel) Store(offset int, data []byte) { c.move(offset, data, c.controller.bus.Memory.Write) }

// Load reads from memory, offset bytes into the transfer.
func (c Channel) Load(offset int, data []byte) { c.move(offset, data, c.controller.bus.Memory.Read) }

func (c Channel) move(offset int, data []byte, access func(addr uint64, data []byte)) {
	const pageSize = 1 << 16
	r := &c.controller.channels[c.number]
	page := uint64(r.page) * pageSize
	if r.mode&modeDirection == 0 {
		return
	}
	if r.mode&modeDecrement == 0 {
		start := int(r.address) + offset
		if start+len(data) <= pageSize {
			access(page+uint64(start), data)
			return
		}
		c.controller.bus.Warn(fmt.Sprintf("a DMA transfer from %Xh crossed a 64 KiB boundary and went on at %Xh, as on a real PC; "+
			"QEMU hides this, so align the buffer", page+uint64(r.address), page))
	}
	for i := range data {
		access(page+uint64(r.addressAt(uint16(offset+i))), data[i:i+1])
	}
}
