package cpu

import "example.com/bootlab/asm/x86"

func (c *CPU) farTarget(u *uop) (selector uint16, ip uint64) {
	arg := &u.in.Args[0]
	if arg.Kind == x86.FarArg {
		return arg.Selector, uint64(arg.Value) & maskOf(u.in.Size)
	}
	return c.farPointer(u, u.in.Size)
}

// codeSegment checks what every way into a code segment requires, and returns
// it as CS will hold it at a privilege level.
func (c *CPU) codeSegment(d *descriptor, level uint8, ip uint64) Segment {
	c.requirePresent(d, VectorNP)
	long := c.longActive() && d.Attr&attrLong != 0
	switch {
	case long && d.Attr&attrBig != 0:
		c.badSelector(VectorGP, d.Selector, "names code that is marked both 64-bit and 32-bit")
	case long && !canonical(ip):
		c.raise(VectorGP, 0, "address %#x is not canonical", ip)
	case !long && ip > uint64(d.Limit):
		c.raise(VectorGP, 0, "offset %#x is past the limit of the code segment, %#x", ip, d.Limit)
	}
	s := c.accessed(d)
	s.Selector = s.Selector&^3 | uint16(level)
	return s
}

func (c *CPU) enterCode(s Segment, ip uint64) {
	before, fromRealMode := c.Mode(), c.Segs[CS].paragraph
	c.Segs[CS], c.CPL, c.IP = s, rpl(s.Selector), ip
	c.refresh()
	if c.ModeChanged != nil && (c.Mode() != before || fromRealMode || c.longActive() && !c.long()) {
		c.ModeChanged()
	}
}

func (c *CPU) requireCode(d *descriptor, vector uint8) {
	if !d.isCode() {
		c.badSelector(vector, d.Selector, "does not name a code segment")
	}
}

// requireSameLevel checks that a jump or call to d needs no change of privilege.
func (c *CPU) requireSameLevel(d *descriptor, requested uint8) {
	if d.dpl() > c.CPL || !d.conforming() && (d.dpl() != c.CPL || requested > c.CPL) {
		c.wrongLevel(VectorGP, d, c.CPL)
	}
}

// gateTarget returns the code segment that a gate leads to, and the level at which it will run.
func (c *CPU) gateTarget(gate *descriptor) (descriptor, uint8) {
	d := c.descriptorOf(gate.gateSelector(), VectorGP)
	c.requireCode(&d, VectorGP)
	if d.dpl() > c.CPL {
		c.wrongLevel(VectorGP, &d, c.CPL)
	}
	if c.longActive() && d.present() && d.Attr&attrLong == 0 {
		c.badSelector(VectorGP, d.Selector, "does not name 64-bit code, which a gate in long mode needs")
	}
	if d.conforming() {
		return d, c.CPL
	}
	return d, d.dpl()
}

// throughSystem handles a far jump or call to a TSS or task gate. It returns
// true instead if d is a call gate that may be used.
func (c *CPU) throughSystem(d *descriptor, how taskSwitch) (callGate bool) {
	callGate = d.kind()&^type32 == typeCallGate16 && c.existsInMode(d)
	task := !c.longActive() && (d.kind() == typeTaskGate || d.isTSS())
	if !callGate && !task {
		c.requireCode(d, VectorGP)
	}
	if d.dpl() < max(c.CPL, rpl(d.Selector)) {
		c.wrongLevel(VectorGP, d, c.CPL)
	}
	c.requirePresent(d, VectorNP)
	switch {
	case d.kind() == typeTaskGate:
		c.switchTask(d.gateSelector(), how)
	case task:
		c.switchTask(d.Selector, how)
	}
	return callGate
}

func (c *CPU) jmpFar(u *uop) {
	selector, ip := c.farTarget(u)
	if !c.selectors() {
		c.loadParagraph(CS, selector)
		c.IP = ip
		return
	}
	d, requested := c.descriptorOf(selector, VectorGP), rpl(selector)
	if !d.isCode() {
		if !c.throughSystem(&d, byJump) {
			return
		}
		ip, requested = c.gateOffset(&d), 0
		d, _ = c.gateTarget(&d)
	}
	c.requireSameLevel(&d, requested)
	c.enterCode(c.codeSegment(&d, c.CPL, ip), ip)
}

func (c *CPU) callFar(u *uop) {
	selector, ip := c.farTarget(u)
	s := c.draft()
	if !c.selectors() {
		s.pushReturn(u.in.Size)
		s.commit()
		c.loadParagraph(CS, selector)
		c.IP = ip
		return
	}
	d := c.descriptorOf(selector, VectorGP)
	if !d.isCode() {
		if c.throughSystem(&d, byCall) {
			c.callGate(&d)
		}
		return
	}
	c.requireSameLevel(&d, rpl(selector))
	code := c.codeSegment(&d, c.CPL, ip)
	s.pushReturn(u.in.Size)
	s.commit()
	c.enterCode(code, ip)
}

func (s *draftStack) pushReturn(size uint8) {
	s.push(size, uint64(s.c.Segs[CS].Selector))
	s.push(size, s.c.IP)
}

// pushOuterStack records the stack that is being left.
func (s *draftStack) pushOuterStack(size uint8) {
	s.push(size, uint64(s.c.Segs[SS].Selector))
	s.push(size, s.c.Regs[SP])
}

func (c *CPU) callGate(gate *descriptor) {
	d, level := c.gateTarget(gate)
	size, ip := c.gateSize(gate), c.gateOffset(gate)
	code := c.codeSegment(&d, level, ip)
	s := c.draft()
	if level < c.CPL {
		s = c.innerStack(level)
		s.pushOuterStack(size)
		for n := gate.raw >> 32 & 31; n > 0 && !c.longActive(); n-- {
			s.push(size, c.load(&c.windows[SS], (c.Regs[SP]+(n-1)*uint64(size))&c.stackMask, size))
		}
	}
	s.pushReturn(size)
	s.commit()
	c.enterCode(code, ip)
}

func (c *CPU) retFar(u *uop) {
	size, release := u.in.Size, u.imm&0xFFFF
	s := c.draft()
	ip, selector := s.pop(size), uint16(s.pop(size))
	s.sp += release
	if !c.selectors() {
		s.commit()
		c.loadParagraph(CS, selector)
		c.IP = ip
		return
	}
	c.returnTo(selector, ip, &s, size, release, false)
}

// returnTo finishes RETF or IRET in protected mode. The outer stack is popped
// too if the level changes, or if withStack is set.
func (c *CPU) returnTo(selector uint16, ip uint64, s *draftStack, size uint8, release uint64, withStack bool) {
	d, level := c.descriptorOf(selector, VectorGP), rpl(selector)
	c.requireCode(&d, VectorGP)
	if level < c.CPL || d.dpl() > level || !d.conforming() && d.dpl() != level {
		c.wrongLevel(VectorGP, &d, c.CPL)
	}
	code := c.codeSegment(&d, level, ip)
	if level == c.CPL && !withStack {
		s.commit()
		c.enterCode(code, ip)
		return
	}
	sp, stackSelector := s.pop(size), uint16(s.pop(size))
	long := c.longActive() && code.Attr&attrLong != 0
	c.Segs[SS] = c.stackSegment(stackSelector, level, long, VectorGP)
	c.enterCode(code, ip)
	c.setSP(sp + release)
	c.dropInnerSegments()
}
