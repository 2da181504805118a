package bus

// PortTime is an access to the ISA bus. Programs use such accesses as delays.
const PortTime = Microsecond

// Timing tells which accesses to a range of ports take PortTime.
type Timing uint8

// The timings. Ports that move data in bulk are instant.
const (
	Timed Timing = iota
	Instant
	InstantWrites
)

// Ports is a range of I/O ports. Its functions get the offset from Base.
//
// A chip with byte-wide registers sets Read8 and Write8, and a wider access to it becomes one access to each
// successive port. A chip that sets Read and Write gets each access that starts in its range whole, with its
// size of 1, 2 or 4 bytes. A range with no function for reading reads as FFh.
type Ports struct {
	Base, Count uint16
	Timing      Timing
	Disabled    bool // until Move enables it

	Read8  func(offset uint16) uint8
	Write8 func(offset uint16, value uint8)
	Read   func(offset uint16, size int) uint32
	Write  func(offset uint16, size int, value uint32)

	bus   *Bus
	slot  *slot
	index uint8 // in portTable.ranges, from 1
}

// portTable finds the range of a port. Its pages are made as they are needed, since few are.
type portTable struct {
	ranges  []*Ports
	pages   [256]*[256]uint8
	regions []*MMIO
}

// MapPorts gives a range to the device that is being attached. Where ranges overlap, the one mapped last answers.
func (b *Bus) MapPorts(p Ports) *Ports {
	p.bus = b
	p.slot = b.attaching
	b.ranges = append(b.ranges, &p)
	p.index = uint8(len(b.ranges))
	p.enter()
	return &p
}

// Move puts the range at another base, or switches it off. The bus keeps its place in its checkpoints.
func (p *Ports) Move(base uint16, enabled bool) {
	if base == p.Base && enabled != p.Disabled {
		return
	}
	p.Base = base
	p.Disabled = !enabled
	for _, page := range p.bus.pages {
		if page != nil {
			clear(page[:])
		}
	}
	for _, each := range p.bus.ranges {
		each.enter()
	}
}

func (p *Ports) enter() {
	if p.Disabled {
		return
	}
	pages := &p.bus.pages
	end := min(int(p.Base)+int(p.Count), 1<<16)
	for port := int(p.Base); port < end; port++ {
		if pages[port>>8] == nil {
			pages[port>>8] = new([256]uint8)
		}
		pages[port>>8][uint8(port)] = p.index
	}
}

func (b *Bus) portsAt(port uint16) *Ports {
	page := b.pages[port>>8]
	if page == nil || page[uint8(port)] == 0 {
		return nil
	}
	return b.ranges[page[uint8(port)]-1]
}

// Claimed reports whether a chip has a port.
func (b *Bus) Claimed(port uint16) bool { return b.portsAt(port) != nil }

// AccessTime is how long the processor waits for an access to a port.
func (b *Bus) AccessTime(port uint16, write bool) Time {
	p := b.portsAt(port)
	if p != nil && (p.Timing == Instant || p.Timing == InstantWrites && write) {
		return 0
	}
	return PortTime
}

// In reads 1, 2 or 4 bytes from a port.
func (b *Bus) In(port uint16, size int) uint32 {
	p := b.portsAt(port)
	if size > 1 && (p == nil || p.Read == nil) {
		var value uint32
		for i := range uint16(size) {
			value |= b.In(port+i, 1) << (8 * i)
		}
		return value
	}
	if p == nil {
		return 0xFF
	}
	b.reporter.beginRead()
	value := uint32(0xFF)
	switch {
	case p.Read != nil:
		value = p.Read(port-p.Base, size)
	case p.Read8 != nil:
		value = uint32(p.Read8(port - p.Base))
	}
	b.reporter.endRead(p.slot)
	return value & uint32(sizeMask(size))
}

// Out writes 1, 2 or 4 bytes to a port.
func (b *Bus) Out(port uint16, size int, value uint32) {
	p := b.portsAt(port)
	switch {
	case p != nil && p.Write != nil:
		p.Write(port-p.Base, size, value&uint32(sizeMask(size)))
	case size > 1:
		for i := range uint16(size) {
			b.Out(port+i, 1, value>>(8*i))
		}
	case p != nil && p.Write8 != nil:
		p.Write8(port-p.Base, uint8(value))
	}
}

func sizeMask(size int) uint64 { return ^uint64(0) >> (64 - 8*size) }
