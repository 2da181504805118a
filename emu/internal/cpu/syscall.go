package cpu

// enterFlat is the end of each fast system call and return: it loads CS and SS
// with fixed descriptors, whatever the tables hold.
func (c *CPU) enterFlat(code, stack uint16, long bool, ip uint64) {
	width := uint16(attrBig)
	if long {
		width = attrLong
	} else {
		ip = uint64(uint32(ip))
	}
	c.flags &^= FlagVM | FlagRF
	c.Segs[SS] = flatSegment(stack, attrsData|attrBig)
	if long && c.long() {
		c.Segs[CS] = flatSegment(code, attrsCode|width)
		c.setLevel(rpl(code), ip)
		return
	}
	c.enterCode(flatSegment(code, attrsCode|width), ip)
}

func (c *CPU) requireSyscall(u *uop) {
	if c.EFER&EFERSCE == 0 || !c.Protected() {
		c.raise(VectorUD, 0, "`%s` needs protected mode with EFER.SCE set", u.in.Text(u.ip, c.Mode()))
	}
}

func (c *CPU) syscall(u *uop) {
	c.requireSyscall(u)
	c.Regs[CX] = u.next
	if c.longActive() {
		c.Regs[R11] = uint64(c.Flags())
	}
	if c.space != nil {
		c.requestStop(StopSyscall)
		return
	}
	target, cleared := c.msrs.star, uint32(FlagIF)
	if c.long() {
		target, cleared = c.msrs.lstar, uint32(c.msrs.flagMask)
	} else if c.longActive() {
		target, cleared = c.msrs.cstar, uint32(c.msrs.flagMask)
	}
	c.changeFlags(0, cleared)
	c.stepTrap = c.flags&FlagTF != 0
	code := uint16(c.msrs.star>>32) &^ 3
	c.enterFlat(code, code+8, c.longActive(), target)
}

func (c *CPU) sysret(u *uop) {
	c.requireSyscall(u)
	c.requireSupervisor(u)
	base, long := uint16(c.msrs.star>>48)|3, u.in.Size == 8
	if c.long() {
		c.changeFlags(c.Reg32(R11), flagsOfModern&^FlagVM)
	} else {
		c.changeFlags(FlagIF, FlagIF)
	}
	c.enterFlat(base+16*uint16(bit(long)), base+8, long, c.Regs[CX])
	c.stepTrap = false // the new trap flag decides, as after syscall
	if c.flags&FlagTF != 0 {
		c.debugException(hitSingleStep, "the trap flag is set")
	}
}

func (c *CPU) sysenterSelector() uint16 {
	if !c.Protected() || isNull(uint16(c.msrs.sysenterCS)) {
		c.raise(VectorGP, 0, "sysenter and sysexit need protected mode and a selector in MSR 0x174")
	}
	return uint16(c.msrs.sysenterCS) &^ 3
}

func (c *CPU) sysenter(*uop) {
	code := c.sysenterSelector()
	c.flags &^= FlagIF
	c.enterFlat(code, code+8, c.longActive(), c.msrs.sysenterIP)
	c.setSP(c.msrs.sysenterSP)
}

func (c *CPU) sysexit(u *uop) {
	code, long := c.sysenterSelector()+16|3, u.in.Size == 8
	c.requireSupervisor(u)
	if long {
		code += 16
	}
	c.enterFlat(code, code+8, long, c.Regs[DX])
	c.setSP(c.Regs[CX])
}
