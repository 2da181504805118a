package cpu

import "example.com/bootlab/asm/x86"

func (c *CPU) smsw(u *uop) { c.setDst(u, c.CR0) }

// lmsw can enter protected mode but not leave it.
func (c *CPU) lmsw(u *uop) {
	c.requireSupervisor(u)
	c.setCR0(c.CR0&^(CR0MP|CR0EM|CR0TS) | c.getDst(u)&0xF)
	c.refresh()
}

func (c *CPU) clts(u *uop) {
	c.requireSupervisor(u)
	c.CR0 &^= CR0TS
}

func (c *CPU) controlRegister(u *uop, reg x86.Reg) *uint64 {
	registers := [16]*uint64{0: &c.CR0, 2: &c.CR2, 3: &c.CR3, 4: &c.CR4, 8: &c.cr8}
	if registers[reg.Num()] == nil {
		c.undefined(u)
	}
	c.requireSupervisor(u)
	return registers[reg.Num()]
}

func (c *CPU) movFromControl(u *uop) {
	register := c.controlRegister(u, u.in.Args[1].Reg)
	if register == &c.cr8 && c.apic != nil {
		c.cr8 = uint64(c.apic.TaskPriority() >> 4)
	}
	u.put(*register)
}

func (c *CPU) movToControl(u *uop) {
	value := *u.src & maskOf(c.controlSize())
	register := c.controlRegister(u, u.in.Args[0].Reg)
	switch register {
	case &c.CR0:
		c.setCR0(value)
	case &c.CR3:
		c.refuseReserved("CR3", value, 1<<PhysicalBits-1)
		c.CR3 = value
		c.memory.PagingChanged()
		c.tlb.flushLocal()
		return
	case &c.CR4:
		c.checkCR4(value)
		if c.longActive() && value&CR4PAE == 0 {
			c.raise(VectorGP, 0, "CR4.PAE cannot be cleared in long mode")
		}
		c.CR4 = value
		c.memory.PagingChanged()
		c.tlb.flushAll()
	case &c.cr8:
		c.refuseReserved("CR8", value, 15)
		c.cr8 = value
		if c.apic != nil {
			c.apic.SetTaskPriority(uint8(value << 4))
		}
	default:
		*register = value
	}
	c.refresh()
}

// checkCR4 refuses the bits of later features, so that no kernel believes itself guarded by them.
// As in QEMU, those of older ones that cpuid does not claim are kept, to no effect.
func (c *CPU) checkCR4(value uint64) {
	const known = CR4OSXMMEXCPT<<1 - 1
	unknown := value &^ known
	if unknown != 0 {
		c.raise(VectorGP, 0, "the bits %#x of CR4 are reserved, or are for features that cpuid does not claim", unknown)
	}
}

func (c *CPU) refuseReserved(register string, value, allowed uint64) {
	if value&^allowed != 0 {
		c.raise(VectorGP, 0, "the bits %#x of %s are reserved", value&^allowed, register)
	}
}

func (c *CPU) setCR0(value uint64) {
	const alignmentMask, notWriteThrough, cacheDisable = 1 << 18, 1 << 29, 1 << 30
	const defined = CR0PE | CR0MP | CR0EM | CR0TS | CR0NE | CR0WP | alignmentMask | notWriteThrough | cacheDisable | CR0PG
	c.refuseReserved("CR0", value, maskOf(4))
	paging, wasPaging := value&CR0PG != 0, c.CR0&CR0PG != 0
	switch {
	case value&(notWriteThrough|cacheDisable) == notWriteThrough:
		c.raise(VectorGP, 0, "CR0.NW needs CR0.CD set too")
	case paging && value&CR0PE == 0:
		c.raise(VectorGP, 0, "paging needs protected mode: set CR0.PE too")
	case paging && !wasPaging && c.EFER&EFERLME != 0:
		if c.CR4&CR4PAE == 0 {
			c.raise(VectorGP, 0, "long mode needs CR4.PAE set before paging is enabled")
		}
		c.EFER |= EFERLMA
	case !paging && c.long():
		c.raise(VectorGP, 0, "paging cannot be disabled in 64-bit code")
	case !paging:
		c.EFER &^= EFERLMA
	}
	if (c.CR0^value)&(CR0PE|CR0WP|CR0PG) != 0 {
		c.memory.PagingChanged()
		c.tlb.flushAll()
	}
	c.CR0 = value&defined | CR0ET
}
