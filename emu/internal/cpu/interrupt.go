package cpu

import "fmt"

// event is an interrupt or exception on its way to a handler.
type event struct {
	vector uint8
	kind   InterruptKind
	code   uint32
}

func (e event) hasCode() bool {
	return e.kind == Exception && (e.vector == VectorDF || e.vector >= VectorTS && e.vector <= VectorPF || e.vector == VectorAC)
}

// restarts reports whether the handler returns to the instruction that caused the event.
func (e event) restarts() bool {
	return e.kind == Exception && e.vector != VectorDB && e.vector != VectorDF
}

func (e event) String() string {
	switch e.kind {
	case Exception:
		return fmt.Sprintf("vector %d (%s)", e.vector, Fault{Vector: e.vector}.Name())
	case Hardware:
		return fmt.Sprintf("the hardware interrupt with vector %#x", e.vector)
	default:
		return fmt.Sprintf("int %#x", e.vector)
	}
}

func (c *CPU) intN(u *uop) {
	if c.virtual8086() {
		c.requireIOPL("int")
	}
	if c.space != nil && uint8(u.imm) != VectorBP {
		c.raise(VectorGP, uint32(uint8(u.imm))*8+2, "a 64-bit process cannot use int %#x; it calls Linux with syscall", uint8(u.imm))
	}
	c.softwareInterrupt(uint8(u.imm))
}

func (c *CPU) int1(*uop) { c.trap(VectorDB, "the program ran int1") }

func (c *CPU) int3(*uop) { c.softwareInterrupt(VectorBP) }

func (c *CPU) into(*uop) {
	if c.of() != 0 {
		c.softwareInterrupt(VectorOF)
	}
}

func (c *CPU) softwareInterrupt(vector uint8) {
	if c.space != nil {
		c.trap(vector, "the program ran int3")
		return
	}
	c.stepTrap = false
	if c.Interrupt != nil && c.passedInterrupt != c.Steps && c.Interrupt(vector, Software) {
		c.passedInterrupt = c.Steps
		c.Steps, c.IP = c.Steps-1, c.start
		c.PassBreakpoint()
		c.requestStop(StopInterrupt)
		return
	}
	c.deliver(event{vector: vector, kind: Software})
}

// deliver enters the handler of an event, which returns to IP.
func (c *CPU) deliver(e event) {
	if c.Deliver != nil {
		c.Deliver(Delivery{Vector: e.vector, Kind: e.kind, Code: e.code, HasCode: e.hasCode() && c.Protected(), IP: c.start})
	}
	switch {
	case !c.Protected():
		c.deliverReal(e)
	case !c.deliverFlat(e):
		c.deliverProtected(e)
	}
}

func (c *CPU) deliverProtected(e event) {
	if e.restarts() {
		// RF in the saved flags lets the instruction pass its breakpoint when it runs again.
		c.flags |= FlagRF
		defer func() { c.flags &^= FlagRF }()
	}
	gate := c.interruptGate(e)
	if gate.kind() == typeTaskGate {
		c.switchTask(gate.gateSelector(), byCall)
		if e.hasCode() {
			c.push(c.tssLayout(&c.TR).word, uint64(e.code))
		}
		return
	}
	d, level := c.gateTarget(&gate)
	size, ip := c.gateSize(&gate), c.gateOffset(&gate)
	code := c.codeSegment(&d, level, ip)
	if c.virtual8086() && level != 0 {
		c.badSelector(VectorGP, d.Selector, "names a handler that is not at level 0, which virtual-8086 mode needs")
	}
	s := c.handlerStack(&gate, level)
	s.push(size, uint64(c.Flags()))
	s.pushReturn(size)
	if e.hasCode() {
		s.push(size, uint64(e.code))
	}
	s.commit()
	if c.virtual8086() {
		c.Segs[ES], c.Segs[DS], c.Segs[FS], c.Segs[GS] = Segment{}, Segment{}, Segment{}, Segment{}
	}
	c.flags &^= FlagTF | FlagNT | FlagVM | FlagRF
	if gate.kind()&^type32 == typeInterruptGate {
		c.flags &^= FlagIF
	}
	c.enterCode(code, ip)
}

func (c *CPU) deliverReal(e event) {
	entry := uint64(e.vector) * 4
	if entry+3 > uint64(c.IDTR.Limit) {
		c.raise(VectorGP, 0, "%v is past the limit of the vector table, %#x", e, c.IDTR.Limit)
	}
	handler := c.readSystem(c.IDTR.Base+entry, 4)
	s := c.draft()
	s.push(2, uint64(c.Flags()))
	s.pushReturn(2)
	s.commit()
	c.flags &^= FlagIF | FlagTF | FlagAC | FlagRF
	c.loadParagraph(CS, uint16(handler>>16))
	c.IP = handler & 0xFFFF
}

// interruptGate returns the IDT's entry for an event, if it can be used.
func (c *CPU) interruptGate(e event) descriptor {
	entrySize := uint64(8) << bit(c.longActive())
	entry, code := uint64(e.vector)*entrySize, uint32(e.vector)*8+2
	if entry+entrySize-1 > uint64(c.IDTR.Limit) {
		c.raise(VectorGP, code, "%v is past the limit of the IDT, %#x", e, c.IDTR.Limit)
	}
	gate := parseDescriptor(0, c.readSystem(c.IDTR.Base+entry, 8), c.IDTR.Base+entry)
	valid := (gate.kind()&^(type32|1) == typeInterruptGate || gate.kind() == typeTaskGate) && c.existsInMode(&gate)
	switch {
	case !valid && c.IDTR.Base == 0:
		c.raise(VectorGP, code, "%v has no gate: the IDT is still the real-mode vector table at address 0", e)
	case !valid:
		c.raise(VectorGP, code, "%v has no gate in the IDT at %#x", e, c.IDTR.Base)
	case e.kind == Software && gate.dpl() < c.CPL:
		c.raise(VectorGP, code, "the gate of %v has DPL %d, so level %d may not use it", e, gate.dpl(), c.CPL)
	case !gate.present():
		c.raise(VectorNP, code, "the gate of %v is not present", e)
	}
	return gate
}

// handlerStack returns the stack of a handler at a level, with what lies above the flags pushed.
func (c *CPU) handlerStack(gate *descriptor, level uint8) draftStack {
	s, size := c.draft(), c.gateSize(gate)
	if level < c.CPL {
		s = c.innerStack(level)
	}
	if c.longActive() {
		const interruptStacks = 0x24
		n := gate.raw >> 32 & 7
		if n != 0 {
			s.sp, s.inner = c.readTSS(interruptStacks+8*(n-1), 8), new(nullStack(level))
		}
		if s.inner == nil {
			same := c.Segs[SS]
			s.inner = &same
		}
		s.sp &^= 15
	}
	if c.virtual8086() {
		for _, index := range [...]int{GS, FS, DS, ES} {
			s.push(size, uint64(c.Segs[index].Selector))
		}
	}
	if s.inner != nil {
		s.pushOuterStack(size)
	}
	return s
}

func (c *CPU) iret(u *uop) {
	c.unblockNMI()
	size := u.in.Size
	if c.returnFlat(size) {
		return
	}
	if c.virtual8086() {
		c.requireIOPL("iret")
	}
	if c.selectors() && c.flags&FlagNT != 0 {
		if c.longActive() {
			c.raise(VectorGP, 0, "iret with the NT flag set needs tasks, which long mode lacks")
		}
		c.switchTask(uint16(c.readSystem(c.TR.Base, 2)), byReturn)
		return
	}
	s := c.draft()
	ip, selector, flags := s.pop(size), uint16(s.pop(size)), uint32(s.pop(size))
	changeable := c.poppableFlags(size)
	switch {
	case !c.selectors():
		s.commit()
		c.loadParagraph(CS, selector)
		c.IP = ip
	case flags&FlagVM != 0 && c.CPL == 0 && !c.longActive():
		c.returnToVirtual8086(selector, ip, &s)
	default:
		c.returnTo(selector, ip, &s, size, 0, c.long())
	}
	c.changeFlags(flags, changeable)
	c.resumeIf(flags&FlagRF != 0)
}

func (c *CPU) returnToVirtual8086(codeSelector uint16, ip uint64, s *draftStack) {
	sp := s.pop(4)
	selectors := [6]uint16{CS: codeSelector}
	for _, index := range [...]int{SS, ES, DS, FS, GS} {
		selectors[index] = uint16(s.pop(4))
	}
	c.flags |= FlagVM
	c.CPL, c.IP, c.Regs[SP] = 3, ip&0xFFFF, sp
	for index, selector := range selectors {
		c.loadParagraph(index, selector)
	}
}
