package cpu

import (
	"fmt"

	"example.com/bootlab/emu/internal/mem"
)

// Segment is a segment register with the descriptor that it has loaded.
type Segment struct {
	Selector uint16
	// Attr holds bits 40 to 55 of the descriptor, without those of the limit.
	Attr  uint16
	Limit uint32
	Base  uint64
	// paragraph is set when the register was last loaded in real mode.
	paragraph bool
}

// Bits of Segment.Attr.
const (
	attrAccessed   = 1 << 0
	attrReadWrite  = 1 << 1 // readable code, writable data
	attrConforming = 1 << 2 // for data: expands down
	attrCode       = 1 << 3
	attrMemory     = 1 << 4 // code or data, not a system descriptor
	attrDPLShift   = 5
	attrPresent    = 1 << 7
	attrLong       = 1 << 13
	attrBig        = 1 << 14
	attrPages      = 1 << 15

	attrsData = attrPresent | attrMemory | attrReadWrite | attrAccessed
	attrsCode = attrsData | attrCode
)

// The kinds of system descriptor. In long mode the 32-bit ones are 64-bit.
const (
	typeTSS16         = 1
	typeLDT           = 2
	typeCallGate16    = 4
	typeTaskGate      = 5
	typeInterruptGate = 6
	typeTrapGate      = 7
	type32            = 8
	typeTSS32         = typeTSS16 | type32
	typeCallGate32    = typeCallGate16 | type32
	tssBusy           = 2
)

// The selectors that Linux gives a process.
const (
	userDataSelector = 0x2B
	userCodeSelector = 0x33
)

func (s *Segment) kind() uint16     { return s.Attr & (attrMemory | 0xF) }
func (s *Segment) dpl() uint8       { return uint8(s.Attr >> attrDPLShift & 3) }
func (s *Segment) present() bool    { return s.Attr&attrPresent != 0 }
func (s *Segment) isCode() bool     { return s.Attr&(attrMemory|attrCode) == attrMemory|attrCode }
func (s *Segment) isData() bool     { return s.Attr&(attrMemory|attrCode) == attrMemory }
func (s *Segment) conforming() bool { return s.isCode() && s.Attr&attrConforming != 0 }
func (s *Segment) expandsDown() bool {
	return s.isData() && s.Attr&attrConforming != 0
}
func (s *Segment) writable() bool { return s.isData() && s.Attr&attrReadWrite != 0 }
func (s *Segment) readable() bool { return s.isData() || s.isCode() && s.Attr&attrReadWrite != 0 }

func (s *Segment) offsetMask() uint64 {
	if s.Attr&attrBig != 0 {
		return maskOf(4)
	}
	return maskOf(2)
}

func rpl(selector uint16) uint8   { return uint8(selector & 3) }
func isNull(selector uint16) bool { return selector&^3 == 0 }

// flatSegment covers all of memory, at the privilege level of its selector.
func flatSegment(selector, attr uint16) Segment {
	return Segment{Selector: selector, Limit: 1<<32 - 1, Attr: attr | attrPages | selector&3<<attrDPLShift}
}

// descriptor is an entry of a descriptor table, and where it lies.
type descriptor struct {
	Segment
	raw, addr uint64
}

func parseDescriptor(selector uint16, raw, addr uint64) descriptor {
	d := descriptor{raw: raw, addr: addr}
	d.load(selector, raw)
	return d
}

func (s *Segment) load(selector uint16, raw uint64) {
	limit := uint32(raw&0xFFFF | raw>>32&0xF0000)
	if raw>>40&attrPages != 0 {
		limit = limit<<12 | 0xFFF
	}
	s.Selector, s.Attr, s.Limit = selector, uint16(raw>>40&0xF0FF), limit
	s.Base, s.paragraph = raw>>16&0xFFFFFF|raw>>32&0xFF000000, false
}

// existsInMode is false for the system descriptors that long mode lacks: task gates, and all of 16 bits.
func (c *CPU) existsInMode(d *descriptor) bool {
	return !c.longActive() || d.kind() >= type32 || d.kind() == typeLDT
}

func (d *descriptor) gateSelector() uint16 { return uint16(d.raw >> 16) }

// gateSize is the size of what a gate pushes.
func (c *CPU) gateSize(d *descriptor) uint8 {
	switch {
	case c.longActive():
		return 8
	case d.kind()&type32 != 0:
		return 4
	}
	return 2
}

func (c *CPU) gateOffset(d *descriptor) uint64 {
	offset := d.raw&0xFFFF | d.raw>>32&0xFFFF0000
	if c.longActive() {
		offset |= c.readSystem(d.addr+8, 4) << 32
	}
	return offset & maskOf(c.gateSize(d))
}

// lookUp reads the descriptor of a selector, if its table has one.
func (c *CPU) lookUp(selector uint16) (descriptor, bool) {
	if c.space != nil {
		switch selector | 3 {
		case userDataSelector:
			return parseDescriptor(selector, 0x00CFF3000000FFFF, 0), true
		case userCodeSelector:
			return parseDescriptor(selector, 0x00AFFB000000FFFF, 0), true
		}
	}
	base, limit := c.tableOf(selector)
	if uint32(selector|7) > limit {
		return descriptor{}, false
	}
	addr := base + uint64(selector&^7)
	return parseDescriptor(selector, c.readSystem(addr, 8), addr), true
}

func (c *CPU) tableOf(selector uint16) (base uint64, limit uint32) {
	if selector&4 != 0 {
		return c.LDTR.Base, c.LDTR.Limit
	}
	return c.GDTR.Base, uint32(c.GDTR.Limit)
}

// descriptorOf is lookUp for a selector that must name something.
func (c *CPU) descriptorOf(selector uint16, vector uint8) descriptor {
	if isNull(selector) {
		c.raise(vector, 0, "the selector is null")
	}
	d, ok := c.lookUp(selector)
	if !ok {
		_, limit := c.tableOf(selector)
		c.badSelector(vector, selector, fmt.Sprintf("is past the limit of the %s, %#x", [...]string{"GDT", "LDT"}[selector>>2&1], limit))
	}
	return d
}

// badSelector faults with a selector as the error code.
func (c *CPU) badSelector(vector uint8, selector uint16, what string) {
	name := fmt.Sprintf("%#x", selector)
	if selector < 10 {
		name = fmt.Sprint(selector)
	}
	c.raise(vector, uint32(selector&^3), "selector %s %s", name, what)
}

func (c *CPU) requirePresent(d *descriptor, vector uint8) {
	if !d.present() {
		c.badSelector(vector, d.Selector, "names a segment that is not present")
	}
}

func (c *CPU) wrongLevel(vector uint8, d *descriptor, level uint8) {
	c.badSelector(vector, d.Selector, fmt.Sprintf("has RPL %d and DPL %d, which do not allow this at privilege level %d", rpl(d.Selector), d.dpl(), level))
}

// accessed marks a descriptor as used, and returns its segment.
func (c *CPU) accessed(d *descriptor) Segment {
	if d.Attr&attrAccessed == 0 {
		d.Attr |= attrAccessed
		c.writeSystem(d.addr+5, 1, uint64(d.Attr))
	}
	return d.Segment
}

var segmentNames = [...]string{"ES", "CS", "SS", "DS", "FS", "GS"}

func segmentFault(index int) uint8 {
	if index == SS {
		return VectorSS
	}
	return VectorGP
}

// checkSegment faults unless a segment allows an access.
func (c *CPU) checkSegment(s *Segment, index int, offset, size uint64, access mem.Access, selector uint16) {
	vector, code, name := segmentFault(index), uint32(selector&^3), segmentNames[index]
	last, limit := offset+size-1, uint64(s.Limit)
	switch {
	case !s.present():
		c.raise(vector, code, "%s holds a null selector", name)
	case access == mem.Write && !s.writable():
		c.raise(vector, code, "the segment in %s is not writable", name)
	case !s.readable():
		c.raise(vector, code, "the segment in %s is not readable", name)
	case s.expandsDown() && (offset <= limit || last > s.offsetMask()):
		c.raise(vector, code, "offset %#x is outside %s, which expands down to %#x", offset, name, limit+1)
	case !s.expandsDown() && last > limit && limit != maskOf(4):
		c.raise(vector, code, "offset %#x is past the limit of %s, %#x", last, name, limit)
	}
}
