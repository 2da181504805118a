package cpu

import "example.com/bootlab/emu/internal/mem"

// setSP sets as much of the register as the stack segment uses.
func (c *CPU) setSP(sp uint64) {
	if c.stackMask == 0xFFFF {
		sp = c.Regs[SP]&^0xFFFF | sp&0xFFFF
	} else {
		sp &= c.stackMask
	}
	c.Regs[SP] = sp
}

func (c *CPU) push(size uint8, value uint64) {
	sp := c.Regs[SP] - uint64(size)
	c.store(&c.windows[SS], sp&c.stackMask, size, value)
	c.setSP(sp)
}

func (c *CPU) pop(size uint8) uint64 {
	value := c.load(&c.windows[SS], c.Regs[SP]&c.stackMask, size)
	c.setSP(c.Regs[SP] + uint64(size))
	return value
}

// draftStack is a stack pointer that an instruction moves on trial, so that a fault leaves SP alone.
type draftStack struct {
	c  *CPU
	sp uint64
	// inner is the stack segment being switched to, if it is not SS yet.
	inner *Segment
}

func (c *CPU) draft() draftStack { return draftStack{c: c, sp: c.Regs[SP]} }

func (s *draftStack) push(size uint8, value uint64) {
	c := s.c
	s.sp -= uint64(size)
	switch {
	case s.inner == nil:
		c.store(&c.windows[SS], s.sp&c.stackMask, size, value)
	case c.longActive():
		if !canonical(s.sp) {
			c.raise(VectorSS, 0, "the stack pointer %#x is not canonical", s.sp)
		}
		c.writeLinear(s.sp, size, value, s.inner.dpl() == 3)
	default:
		offset := s.sp & s.inner.offsetMask()
		c.checkSegment(s.inner, SS, offset, uint64(size), mem.Write, s.inner.Selector)
		c.writeLinear(uint64(uint32(s.inner.Base+offset)), size, value, s.inner.dpl() == 3)
	}
}

func (s *draftStack) pop(size uint8) uint64 {
	value := s.c.load(&s.c.windows[SS], s.sp&s.c.stackMask, size)
	s.sp += uint64(size)
	return value
}

// commit makes the draft the real stack.
func (s *draftStack) commit() {
	c := s.c
	switch {
	case s.inner == nil:
		c.setSP(s.sp)
	case c.longActive():
		c.Segs[SS], c.Regs[SP] = *s.inner, s.sp
	default:
		c.Segs[SS] = *s.inner
		c.Regs[SP] = uint64(uint32(c.Regs[SP]&^s.inner.offsetMask() | s.sp&s.inner.offsetMask()))
	}
}

func (c *CPU) pushOperand(u *uop) { c.push(u.in.Size, c.getDst(u)) }

// pushSP8086 pushes the value that SP has afterwards.
func (c *CPU) pushSP8086(*uop) { c.push(2, c.Regs[SP]-2) }

func (c *CPU) popReg(u *uop) { u.put(c.pop(u.size)) }

// popMemory takes its address from the stack pointer as it is afterwards.
func (c *CPU) popMemory(u *uop) {
	before := c.Regs[SP]
	value := c.pop(u.size)
	offset, after := u.offset(), c.Regs[SP]
	c.Regs[SP] = before
	c.store(u.window, offset, u.size, value)
	c.Regs[SP] = after
}

func (c *CPU) pushSegment(u *uop) { c.push(u.in.Size, uint64(c.Segs[u.in.Args[0].Reg.Num()].Selector)) }

func (c *CPU) popSegment(u *uop) {
	s, mask := c.draft(), c.stackMask
	c.moveSegment(u.in.Args[0].Reg.Num(), uint16(s.pop(u.in.Size)))
	c.Regs[SP] = c.Regs[SP]&^mask | s.sp&mask // the old SS decides the width
}

func (c *CPU) pusha(u *uop) {
	s := c.draft()
	for reg := AX; reg <= DI; reg++ {
		s.push(u.size, c.Regs[reg])
	}
	s.commit()
}

func (c *CPU) popa(u *uop) {
	s := c.draft()
	var values [8]uint64
	for reg := DI; reg >= AX; reg-- {
		values[reg] = s.pop(u.size)
	}
	for reg, value := range values {
		if reg != SP {
			c.setReg(reg, u.size, value)
		}
	}
	s.commit()
}

func (c *CPU) enterFrame(u *uop) {
	size, level := u.in.Size, uint64(u.in.Args[1].Value)&31
	s := c.draft()
	s.push(size, c.Regs[BP])
	frame := c.Regs[SP]&^c.stackMask | s.sp&c.stackMask
	if level > 0 {
		for i := uint64(1); i < level; i++ {
			s.push(size, c.load(&c.windows[SS], (c.Regs[BP]-i*uint64(size))&c.stackMask, size))
		}
		s.push(size, frame)
	}
	s.sp -= uint64(uint16(u.in.Args[0].Value))
	c.checkWritable(&c.windows[SS], s.sp&c.stackMask, uint64(size))
	c.setReg(BP, size, frame)
	s.commit()
}

func (c *CPU) leaveFrame(u *uop) {
	s := draftStack{c: c, sp: c.Regs[BP]}
	c.setReg(BP, u.size, s.pop(u.size))
	s.commit()
}
