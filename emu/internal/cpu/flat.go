package cpu

import (
	"math"
	"unsafe"

	"example.com/bootlab/asm/x86"
)

// Nearly all kernels have flat segments, and enter and leave their handlers by the
// million. This file is a short way through those cases. Each function changes nothing
// unless it reports success, and then has done just what the general way would.

// The descriptors of flat segments at level 0 that have been accessed before.
const (
	flatCode32 = 0x00CF9B000000FFFF
	FlatData   = 0x00CF93000000FFFF
	// longCode needs only its attributes to be the same.
	longCode, longCodeMask = 0x00209B0000000000, 0x0060FF0000000000

	DescriptorDPLShift = 45
)

// globalDescriptor returns the entry of the GDT for a selector, or 0 if it is not at hand.
func (c *CPU) globalDescriptor(selector uint16) uint64 {
	if selector&4 != 0 || isNull(selector) || selector|7 > c.GDTR.Limit {
		return 0
	}
	p := c.toRead(c.GDTR.Base+uint64(selector&^7), 8, false)
	if p == nil {
		return 0
	}
	return readHost(p, 8)
}

func atLevel(descriptor uint64, selector uint16) uint64 {
	return descriptor | uint64(rpl(selector))<<DescriptorDPLShift
}

// runsFlat32 reports whether CS and SS are flat and of 32 bits, so that other such segments will have the same windows.
func (c *CPU) runsFlat32() bool {
	code, stack := &c.windows[CS], &c.windows[SS]
	return !c.longActive() && c.stackMask == math.MaxUint32 && c.context.Mode() == x86.Mode32 && c.selectors() &&
		code.Base|stack.Base|code.WriteEnd == 0 && code.ReadEnd == 1<<32 && stack.WriteEnd == 1<<32
}

// setLevel follows loads of CS and SS that leave the mode and the windows as they were.
func (c *CPU) setLevel(level uint8, ip uint64) {
	c.CPL, c.IP = level, ip
	c.context = c.context&^User | Context(bit(level == 3))*User
}

// deliverFlat enters a handler at level 0 through an interrupt or trap gate.
func (c *CPU) deliverFlat(e event) bool {
	switch {
	case c.Access != nil:
		return false
	case c.long():
		return c.deliverFlat64(e)
	}
	return c.runsFlat32() && c.deliverFlat32(e)
}

// flatGate returns the IDT's entry for an event, if it is a wide interrupt or trap gate that may be used.
func (c *CPU) flatGate(e event, size uint64) unsafe.Pointer {
	const typeMask, wideGate = attrPresent | attrMemory | 0xE, attrPresent | type32 | typeInterruptGate
	entry := uint64(e.vector) * size
	if entry+size-1 > uint64(c.IDTR.Limit) {
		return nil
	}
	gate := c.toRead(c.IDTR.Base+entry, size, false)
	if gate == nil {
		return nil
	}
	attr := *(*uint8)(unsafe.Add(gate, 5))
	if attr&typeMask != wideGate || e.kind == Software && attr>>attrDPLShift&3 < c.CPL {
		return nil
	}
	return gate
}

// inTSS returns the host's address of 8 bytes of the TSS, if they are at hand.
func (c *CPU) inTSS(offset uint64) unsafe.Pointer {
	if c.TR.Selector == 0 || c.TR.kind()&type32 == 0 || offset+7 > uint64(c.TR.Limit) {
		return nil
	}
	return c.toRead(c.TR.Base+offset, 8, false)
}

// enterHandler changes the flags as a gate does, and returns them as they are saved.
func (c *CPU) enterHandler(e event, gate uint64) uint64 {
	const trapGate = (typeTrapGate ^ typeInterruptGate) << 40
	saved := c.Flags()
	if e.restarts() {
		saved |= FlagRF
	}
	c.flags &^= FlagTF | FlagNT | FlagRF
	if gate&trapGate == 0 {
		c.flags &^= FlagIF
	}
	return uint64(saved)
}

func (c *CPU) deliverFlat32(e event) bool {
	entry := c.flatGate(e, 8)
	if entry == nil {
		return false
	}
	gate := readHost(entry, 8)
	code := uint16(gate>>16) &^ 3
	if c.globalDescriptor(code) != flatCode32 {
		return false
	}
	sp, stack, size := c.reg(SP, 4), c.Segs[SS].Selector, 12+4*bit(e.hasCode())
	if c.CPL > 0 {
		tss := c.inTSS(4)
		if tss == nil {
			return false
		}
		sp, stack, size = readHost(tss, 4), uint16(readHost(unsafe.Add(tss, 4), 2)), size+8
		if rpl(stack) != 0 || c.globalDescriptor(stack) != FlatData {
			return false
		}
	}
	top := c.toWrite(sp-size, size, false)
	if top == nil {
		return false
	}
	if e.hasCode() {
		writeHost(top, 4, uint64(e.code))
		top = unsafe.Add(top, 4)
	}
	writeHost(top, 4, c.IP)
	writeHost(unsafe.Add(top, 4), 4, uint64(c.Segs[CS].Selector))
	writeHost(unsafe.Add(top, 8), 4, c.enterHandler(e, gate))
	if c.CPL > 0 {
		writeHost(unsafe.Add(top, 12), 4, c.Regs[SP])
		writeHost(unsafe.Add(top, 16), 4, uint64(c.Segs[SS].Selector))
		c.Segs[SS].load(stack, FlatData)
	}
	c.Regs[SP] = sp - size
	c.Segs[CS].load(code, flatCode32)
	c.setLevel(0, gate&0xFFFF|gate>>32&0xFFFF0000)
	return true
}

func (c *CPU) deliverFlat64(e event) bool {
	const interruptStacks = 0x24
	entry := c.flatGate(e, 16)
	if entry == nil {
		return false
	}
	gate := readHost(entry, 8)
	code, ip := uint16(gate>>16)&^3, gate&0xFFFF|gate>>32&0xFFFF0000|readHost(unsafe.Add(entry, 8), 4)<<32
	descriptor, ownStack := c.globalDescriptor(code), gate>>32&7
	if descriptor&longCodeMask != longCode || !canonical(ip) || c.CPL > 0 && ownStack != 0 {
		return false
	}
	sp, switches := c.Regs[SP], c.CPL > 0 || ownStack != 0
	if switches {
		offset := uint64(4)
		if ownStack != 0 {
			offset = interruptStacks + 8*(ownStack-1)
		}
		tss := c.inTSS(offset)
		if tss == nil {
			return false
		}
		sp = readHost(tss, 8)
	} else if c.Segs[SS].dpl() == 3 {
		return false
	}
	size := 40 + 8*bit(e.hasCode())
	sp = sp&^15 - size
	top := c.toWrite(sp, size, false)
	if top == nil {
		return false
	}
	if e.hasCode() {
		writeHost(top, 8, uint64(e.code))
		top = unsafe.Add(top, 8)
	}
	writeHost(top, 8, c.IP)
	writeHost(unsafe.Add(top, 8), 8, uint64(c.Segs[CS].Selector))
	writeHost(unsafe.Add(top, 16), 8, c.enterHandler(e, gate))
	writeHost(unsafe.Add(top, 24), 8, c.Regs[SP])
	writeHost(unsafe.Add(top, 32), 8, uint64(c.Segs[SS].Selector))
	if switches {
		c.Segs[SS] = Segment{}
	}
	c.Regs[SP] = sp
	c.Segs[CS].load(code, descriptor)
	c.setLevel(0, ip)
	return true
}

// KnownSegment is a segment register with the descriptor that it was loaded from.
type KnownSegment struct {
	Segment
	Descriptor uint64
}

// knownReturn is what the last short IRET of some size to some level has loaded. Translated code repeats it.
type knownReturn struct{ code, stack KnownSegment }

func returnIndex(size, level uint8) uint8 { return size/8*4 + level }

func (c *CPU) noteReturn(size uint8, codeDescriptor, stackDescriptor uint64) {
	known := &c.knownReturns[returnIndex(size, rpl(c.Segs[CS].Selector))]
	known.code.Segment, known.code.Descriptor = c.Segs[CS], codeDescriptor
	known.stack.Segment, known.stack.Descriptor = c.Segs[SS], stackDescriptor
}

// returnFlat is IRET from level 0.
func (c *CPU) returnFlat(size uint8) bool {
	switch {
	case c.Access != nil || c.CPL != 0 || c.flags&FlagNT != 0:
		return false
	case size == 8:
		return c.returnFlat64()
	}
	return size == 4 && c.runsFlat32() && c.returnFlat32()
}

func (c *CPU) returnFlat32() bool {
	sp := c.reg(SP, 4)
	top := c.toRead(sp, 12, false)
	if top == nil {
		return false
	}
	ip, code, flags := readHost(top, 4), uint16(readHost(unsafe.Add(top, 4), 2)), uint32(readHost(unsafe.Add(top, 8), 4))
	if flags&FlagVM != 0 || c.globalDescriptor(code) != atLevel(flatCode32, code) {
		return false
	}
	sp += 12
	if rpl(code) > 0 {
		outer := c.toRead(sp, 8, false)
		if outer == nil {
			return false
		}
		stack := uint16(readHost(unsafe.Add(outer, 4), 2))
		if rpl(stack) != rpl(code) || c.globalDescriptor(stack) != atLevel(FlatData, code) {
			return false
		}
		sp = readHost(outer, 4)
		c.Segs[SS].load(stack, atLevel(FlatData, code))
	}
	c.Segs[CS].load(code, atLevel(flatCode32, code))
	c.noteReturn(4, atLevel(flatCode32, code), atLevel(FlatData, code))
	c.finishReturn(ip, uint64(uint32(sp)), flags)
	return true
}

func (c *CPU) returnFlat64() bool {
	const dataMask = 0xFB << 40 // a stack may expand either way
	top := c.toRead(c.Regs[SP], 40, false)
	if top == nil {
		return false
	}
	ip, code, stack := readHost(top, 8), uint16(readHost(unsafe.Add(top, 8), 2)), uint16(readHost(unsafe.Add(top, 32), 2))
	codeDescriptor, stackDescriptor := c.globalDescriptor(code), c.globalDescriptor(stack)
	stackFits := stackDescriptor&dataMask == atLevel(FlatData, code)&dataMask || stack == 0
	if codeDescriptor&longCodeMask != atLevel(longCode, code) || !canonical(ip) || rpl(stack) != rpl(code) || !stackFits {
		return false
	}
	c.Segs[SS].load(stack, stackDescriptor)
	c.Segs[CS].load(code, codeDescriptor)
	c.noteReturn(8, codeDescriptor, stackDescriptor)
	c.finishReturn(ip, readHost(unsafe.Add(top, 24), 8), uint32(readHost(unsafe.Add(top, 16), 4)))
	return true
}

func (c *CPU) finishReturn(ip, sp uint64, flags uint32) {
	const restored = flagsOfModern &^ (FlagVM | FlagRF)
	c.Regs[SP] = sp
	c.setLevel(rpl(c.Segs[CS].Selector), ip)
	if c.CPL > 0 {
		c.dropInnerSegments()
	}
	c.flags = c.flags&^restored | flags&restored
	c.setArithmeticFlags(flags)
	c.noticeEvents()
}
