package pic

import "example.com/bootlab/emu/internal/pc/bus"

// Bits of a write to the first port, which tell ICW1, OCW3 and OCW2 apart.
const (
	isICW1 = 0x10
	isOCW3 = 0x08
)

// Bits of ICW1. As on every PCI chipset, the one for level triggering is ignored, and the ELCR decides.
const (
	icw4Follows = 0x01
	singleChip  = 0x02
)

// Bits of ICW4.
const (
	automaticEOI = 0x02
	fullyNested  = 0x10
)

// Bits of OCW2, above the number of a line.
const (
	endsInterrupt = 0x20
	namesLine     = 0x40
	rotates       = 0x80
	lineBits      = 0x07
)

// Bits of OCW3.
const (
	showInService   = 0x01
	choosesRegister = 0x02
	pollCommand     = 0x04
	specialMaskOn   = 0x20
	choosesMask     = 0x40
)

// The initialisation words that go to the second port.
const (
	initialised = 0
	icw2        = 2
	icw3        = 3
	icw4        = 4
)

const (
	dataPort   = 1    // from the first
	pollResult = 0x80 // with the number of the line
)

// i8259 is one 8259A interrupt controller.
type i8259 struct {
	lines     uint8 // the level of each input
	byLevel   uint8 // the ELCR
	requested uint8
	inService uint8
	masked    uint8
	base      uint8 // the vector of line 0
	highest   uint8 // the line that has priority over all others

	awaited       uint8 // the number of the initialisation word that comes next, or 0
	single        bool
	wantsICW4     bool
	autoEOI       bool
	nested        uint8 // the line of a slave that may interrupt its own handler
	rotateAutoEOI bool
	specialMask   bool
	readInService bool
	polling       bool
}

// set drives an input. A request is made by a rising edge, and stays when the
// line falls again, unless the line is triggered by its level.
func (p *i8259) set(line uint8, high bool) {
	bit := uint8(1) << line
	if !high {
		p.lines &^= bit
		p.requested &^= bit & p.byLevel
		return
	}
	p.requested |= bit &^ p.lines
	p.lines |= bit
}

func (p *i8259) setELCR(byLevel uint8) {
	p.byLevel = byLevel
	p.requested = p.requested&^byLevel | p.lines&byLevel
}

// first returns the line in set that has the highest priority.
func (p *i8259) first(set uint8) (line uint8, ok bool) {
	for rank := uint8(0); set != 0; rank++ {
		line = (p.highest + rank) % linesEach
		if set&(1<<line) != 0 {
			return line, true
		}
	}
	return 0, false
}

// blocking is the set of lines whose handlers hold back those of lower priority.
func (p *i8259) blocking() uint8 {
	if p.specialMask {
		return p.inService &^ p.masked
	}
	return p.inService
}

// winner returns the line among requests that would be passed on.
func (p *i8259) winner(requests uint8) (line uint8, ok bool) {
	requests &^= p.masked
	blocking := p.blocking() &^ (p.nested & requests)
	line, ok = p.first(requests | blocking)
	return line, ok && blocking&(1<<line) == 0
}

func (p *i8259) accept(line uint8) {
	p.requested &^= 1 << line &^ p.byLevel
	switch {
	case !p.autoEOI:
		p.inService |= 1 << line
	case p.rotateAutoEOI:
		p.makeLowest(line)
	}
}

func (p *i8259) makeLowest(line uint8) { p.highest = (line + 1) % linesEach }

func (p *i8259) read(port uint16) uint8 {
	switch {
	case p.polling:
		p.polling = false
		line, ok := p.winner(p.requested)
		if !ok {
			return 0
		}
		p.accept(line)
		return pollResult | line
	case port == dataPort:
		return p.masked
	case p.readInService:
		return p.inService
	}
	return p.requested
}

func (p *i8259) write(port uint16, v uint8) {
	switch {
	case port == dataPort:
		p.writeData(v)
	case v&isICW1 != 0:
		p.initialise(v)
	case v&isOCW3 != 0:
		p.chooseReadOrMask(v)
	default:
		p.endOrRotate(v)
	}
}

// initialise carries out ICW1. A line that is high must fall and rise again to make a request.
func (p *i8259) initialise(v uint8) {
	*p = i8259{
		lines:     p.lines,
		byLevel:   p.byLevel,
		requested: p.lines & p.byLevel,
		base:      p.base,
		awaited:   icw2,
		single:    v&singleChip != 0,
		wantsICW4: v&icw4Follows != 0,
	}
}

func (p *i8259) writeData(v uint8) {
	switch p.awaited {
	case initialised:
		p.masked = v
		return
	case icw2:
		p.base = v &^ lineBits
	case icw4:
		p.autoEOI = v&automaticEOI != 0
		p.nested = bus.BitIf[uint8](v&fullyNested != 0, 1<<cascadeLine)
	}
	p.awaited++
	if p.awaited == icw3 && p.single {
		p.awaited++
	}
	if p.awaited > icw4 || p.awaited == icw4 && !p.wantsICW4 {
		p.awaited = initialised
	}
}

// chooseReadOrMask carries out OCW3.
func (p *i8259) chooseReadOrMask(v uint8) {
	p.polling = v&pollCommand != 0
	if v&choosesRegister != 0 {
		p.readInService = v&showInService != 0
	}
	if v&choosesMask != 0 {
		p.specialMask = v&specialMaskOn != 0
	}
}

// endOrRotate carries out OCW2.
func (p *i8259) endOrRotate(v uint8) {
	if v&(namesLine|endsInterrupt) == 0 {
		p.rotateAutoEOI = v&rotates != 0
		return
	}
	line, ok := v&lineBits, true
	if v&namesLine == 0 {
		line, ok = p.first(p.blocking())
	}
	if ok && v&endsInterrupt != 0 {
		p.inService &^= 1 << line
	}
	if ok && v&rotates != 0 {
		p.makeLowest(line)
	}
}
