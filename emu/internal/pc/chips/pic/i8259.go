package pic

// i8259 is one 8259A interrupt controller.
type i8259 struct {
	lines     uint8 // the level of each input
	requested uint8
	inService uint8
	masked    uint8
	base      uint8 // the vector of line 0
	highest   uint8 // the line that has priority over all others

	awaited       uint8 // the number of the initialisation word that comes next, or 0
	single        bool
	wantsICW4     bool
	autoEOI       bool
	rotateAutoEOI bool
	specialMask   bool
	readInService bool
	polling       bool
}

// set drives an input. A request is made by a rising edge, and stays when the
// line falls again.
func (p *i8259) set(line uint8, high bool) {
	bit := uint8(1) << line
	if !high {
		p.lines &^= bit
		return
	}
	p.requested |= bit &^ p.lines
	p.lines |= bit
}

// first returns the line in set that has the highest priority.
func (p *i8259) first(set uint8) (line uint8, ok bool) {
	for rank := uint8(0); set != 0; rank++ {
		line = (p.highest + rank) & 7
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
	line, ok = p.first(requests&^p.masked | p.blocking())
	return line, ok && p.blocking()&(1<<line) == 0
}

func (p *i8259) accept(line uint8) {
	p.requested &^= 1 << line
	switch {
	case !p.autoEOI:
		p.inService |= 1 << line
	case p.rotateAutoEOI:
		p.highest = (line + 1) & 7
	}
}

func (p *i8259) read(port uint16) uint8 {
	switch {
	case p.polling:
		p.polling = false
		line, ok := p.winner(p.requested)
		if !ok {
			return 0
		}
		p.accept(line)
		return 0x80 | line
	case port&1 == 1:
		return p.masked
	case p.readInService:
		return p.inService
	}
	return p.requested
}

func (p *i8259) write(port uint16, v uint8) {
	switch {
	case port&1 == 1:
		p.writeData(v)
	case v&0x10 != 0: // ICW1
		*p = i8259{lines: p.lines, awaited: 2, single: v&2 != 0, wantsICW4: v&1 != 0}
	case v&0x08 != 0: // OCW3
		p.polling = v&0x04 != 0
		if v&0x02 != 0 {
			p.readInService = v&0x01 != 0
		}
		if v&0x40 != 0 {
			p.specialMask = v&0x20 != 0
		}
	default:
		p.endOrRotate(v)
	}
}

func (p *i8259) writeData(v uint8) {
	switch p.awaited {
	case 0:
		p.masked = v
		return
	case 2:
		p.base = v &^ 7
	case 4:
		p.autoEOI = v&2 != 0
	}
	p.awaited++
	if p.awaited == 3 && p.single {
		p.awaited++
	}
	if p.awaited > 4 || p.awaited == 4 && !p.wantsICW4 {
		p.awaited = 0
	}
}

// endOrRotate carries out OCW2.
func (p *i8259) endOrRotate(v uint8) {
	rotate, specific, end := v&0x80 != 0, v&0x40 != 0, v&0x20 != 0
	if !specific && !end {
		p.rotateAutoEOI = rotate
		return
	}
	line, ok := v&7, true
	if !specific {
		line, ok = p.first(p.inService)
	}
	if ok && end {
		p.inService &^= 1 << line
	}
	if ok && rotate {
		p.highest = (line + 1) & 7
	}
}
