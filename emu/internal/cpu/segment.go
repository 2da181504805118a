package cpu

import "example.com/bootlab/asm/x86"

// LoadSegment loads a segment register as a debugger or the BIOS does: from its
// descriptor in protected mode, but with no check. It reports whether there is one.
func (c *CPU) LoadSegment(index int, selector uint16) bool {
	ok := true
	switch {
	case !c.selectors():
		c.loadParagraph(index, selector)
		return true
	case isNull(selector):
		c.Segs[index] = Segment{Selector: selector}
	default:
		var d descriptor
		saved := c.lastFault
		if c.catch(func() { d, ok = c.lookUp(selector) }) || !ok {
			c.lastFault = saved
			return false
		}
		c.Segs[index] = d.Segment
	}
	c.refresh()
	return ok
}

// SetSegmentBase sets the base of FS or GS, as arch_prctl does.
func (c *CPU) SetSegmentBase(index int, base uint64) {
	c.Segs[index].Base = base
	c.refresh()
}

// loadParagraph loads a segment register in real or virtual-8086 mode.
func (c *CPU) loadParagraph(index int, selector uint16) {
	s := &c.Segs[index]
	before := s.Base
	s.Selector, s.Base = selector, uint64(selector)<<4
	if c.virtual8086() {
		s.Attr, s.Limit, s.paragraph = attrsData|3<<attrDPLShift, 0xFFFF, false
	} else {
		s.paragraph = true
	}
	if c.virtual8086() {
		c.refresh()
		return
	}
	c.windows[index].Base = s.Base
	c.segmentLoads++
	if before > 0xFFFF0 || c.slowBases.has(before) != c.slowBases.has(s.Base) {
		c.context = c.context&^DirectReads | c.directReads()
	}
	if index == CS {
		c.context = c.context&^(1<<32-1) | Context(s.Base)
	}
}

func (c *CPU) loadSegment(index int, selector uint16) {
	switch {
	case !c.selectors():
		c.loadParagraph(index, selector)
		return
	case index == SS:
		c.Segs[SS] = c.stackSegment(selector, c.CPL, c.long(), VectorGP)
	default:
		c.Segs[index] = c.dataSegment(selector, VectorGP)
	}
	c.refreshWindow(index)
	c.refreshContext()
}

func (c *CPU) dataSegment(selector uint16, vector uint8) Segment {
	if isNull(selector) {
		return Segment{Selector: selector}
	}
	d := c.descriptorOf(selector, vector)
	if !d.readable() {
		c.badSelector(vector, selector, "names neither data nor readable code")
	}
	if !d.conforming() && d.dpl() < max(c.CPL, rpl(selector)) {
		c.wrongLevel(vector, &d, c.CPL)
	}
	c.requirePresent(&d, VectorNP)
	return c.accessed(&d)
}

// stackSegment returns the segment that SS may hold at a privilege level.
func (c *CPU) stackSegment(selector uint16, level uint8, long bool, vector uint8) Segment {
	if isNull(selector) && long && level < 3 && rpl(selector) == level {
		return nullStack(level)
	}
	d := c.descriptorOf(selector, vector)
	if !d.writable() {
		c.badSelector(vector, selector, "does not name writable data, which a stack needs")
	}
	if rpl(selector) != level || d.dpl() != level {
		c.wrongLevel(vector, &d, level)
	}
	c.requirePresent(&d, VectorSS)
	return c.accessed(&d)
}

// nullStack is what SS holds in 64-bit mode when it names no descriptor.
func nullStack(level uint8) Segment {
	return Segment{Selector: uint16(level), Attr: uint16(level) << attrDPLShift}
}

// dropInnerSegments empties the data segment registers that an outer level may not use.
func (c *CPU) dropInnerSegments() {
	for _, index := range [...]int{ES, DS, FS, GS} {
		s := &c.Segs[index]
		if !isNull(s.Selector) && s.dpl() < c.CPL && !s.conforming() {
			*s = Segment{Base: s.Base}
			c.refreshWindow(index)
			c.refreshContext()
		}
	}
}

func (c *CPU) requireSelectors(u *uop) {
	if !c.selectors() {
		c.undefined(u)
	}
}

// visibleDescriptor returns the descriptor that LAR, LSL, VERR or VERW asks about, if the current level may see it.
func (c *CPU) visibleDescriptor(u *uop, register *uint64) (descriptor, bool) {
	c.requireSelectors(u)
	var selector uint16
	if register == nil {
		selector = uint16(c.load(u.window, u.offset(), 2))
	} else {
		selector = uint16(*register)
	}
	if isNull(selector) {
		return descriptor{}, false
	}
	d, ok := c.lookUp(selector)
	return d, ok && c.existsInMode(&d) && (d.conforming() || d.dpl() >= max(c.CPL, rpl(selector)))
}

func (s *Segment) isTSS() bool { return s.kind()&^(type32|tssBusy) == typeTSS16 }

func (s *Segment) hasLimit() bool { return s.Attr&attrMemory != 0 || s.isTSS() || s.kind() == typeLDT }

func (c *CPU) lar(u *uop) {
	d, ok := c.visibleDescriptor(u, u.src)
	ok = ok && (d.hasLimit() || d.kind()&^type32 == typeCallGate16 || d.kind() == typeTaskGate)
	if ok {
		u.put(d.raw >> 32 & 0x00F0FF00)
	}
	c.setZF(ok)
}

func (c *CPU) lsl(u *uop) {
	d, ok := c.visibleDescriptor(u, u.src)
	ok = ok && d.hasLimit()
	if ok {
		u.put(uint64(d.Limit))
	}
	c.setZF(ok)
}

// verify is VERR and VERW.
func (c *CPU) verify(u *uop) {
	d, ok := c.visibleDescriptor(u, u.dst)
	c.setZF(ok && d.readable() && (u.in.Op == x86.VERR || d.writable()))
}

func (c *CPU) arpl(u *uop) {
	c.requireSelectors(u)
	selector, level := c.getDst(u), *u.src&3
	raised := selector&3 < level
	if raised {
		c.setDst(u, selector&^3|level)
	}
	c.setZF(raised)
}
