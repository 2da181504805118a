package cpu

// msrs are the model-specific registers that State has no field for.
type msrs struct {
	sysenterCS, sysenterSP, sysenterIP uint64
	star, lstar, cstar, flagMask       uint64
	kernelGSBase                       uint64
	miscEnable                         uint64
	pat                                uint64
	tscOffset                          uint64
}

const (
	msrTSC  = 0x10
	msrEFER = 0xC0000080
)

// msr returns where a register is kept. As in QEMU, others read as zero and ignore writes.
func (c *CPU) msr(number uint32) *uint64 {
	switch number {
	case 0x174:
		return &c.msrs.sysenterCS
	case 0x175:
		return &c.msrs.sysenterSP
	case 0x176:
		return &c.msrs.sysenterIP
	case 0x1A0:
		return &c.msrs.miscEnable
	case 0x277:
		return &c.msrs.pat
	case msrEFER:
		return &c.EFER
	case 0xC0000081:
		return &c.msrs.star
	case 0xC0000082:
		return &c.msrs.lstar
	case 0xC0000083:
		return &c.msrs.cstar
	case 0xC0000084:
		return &c.msrs.flagMask
	case 0xC0000100:
		return &c.Segs[FS].Base
	case 0xC0000101:
		return &c.Segs[GS].Base
	case 0xC0000102:
		return &c.msrs.kernelGSBase
	}
	return new(uint64)
}

func (c *CPU) holdsAddress(register *uint64) bool {
	switch register {
	case &c.Segs[FS].Base, &c.Segs[GS].Base, &c.msrs.kernelGSBase, &c.msrs.lstar, &c.msrs.cstar, &c.msrs.sysenterSP, &c.msrs.sysenterIP:
		return true
	}
	return false
}

func (c *CPU) timeStamp() uint64 {
	if c.TimeStamp != nil {
		c.TimeStamp()
	}
	return c.Steps + c.Idle + c.msrs.tscOffset
}

func (c *CPU) rdtsc(u *uop) {
	if c.CR4&CR4TSD != 0 {
		c.requireSupervisor(u)
	}
	c.setPair(4, c.timeStamp()>>32, c.timeStamp())
	if c.ReadTimeStamp != nil {
		c.ReadTimeStamp(c.timeStamp())
	}
}

func (c *CPU) rdpmc(*uop) { c.raise(VectorGP, 0, "this processor has no performance counters") }

func (c *CPU) rdmsr(u *uop) {
	c.requireSupervisor(u)
	value := *c.msr(c.Reg32(CX))
	number := c.Reg32(CX)
	switch {
	case number == msrTSC:
		value = c.timeStamp()
	case number == msrAPICBase && c.apic != nil:
		value = c.apic.Base()
	}
	c.setPair(4, value>>32, value)
}

func (c *CPU) wrmsr(u *uop) {
	c.requireSupervisor(u)
	value := c.Regs[DX]<<32 | c.reg(AX, 4)
	number := c.Reg32(CX)
	switch number {
	case msrTSC:
		c.msrs.tscOffset += value - c.timeStamp()
	case msrAPICBase:
		c.setAPICBase(value)
	case msrEFER:
		if c.CR0&CR0PG != 0 && (c.EFER^value)&EFERLME != 0 {
			c.raise(VectorGP, 0, "EFER.LME cannot change while paging is on")
		}
		c.EFER = c.EFER&EFERLMA | value&(EFERSCE|EFERLME|EFERNXE)
		c.tlb.flushAll()
	default:
		register := c.msr(number)
		if c.holdsAddress(register) && !canonical(value) {
			c.raise(VectorGP, 0, "MSR %#x holds an address, and %#x is not canonical", number, value)
		}
		*register = value
	}
	c.refresh()
}

func (c *CPU) swapgs(u *uop) {
	if !c.long() {
		c.undefined(u)
	}
	c.requireSupervisor(u)
	c.Segs[GS].Base, c.msrs.kernelGSBase = c.msrs.kernelGSBase, c.Segs[GS].Base
	c.windows[GS].Base = c.Segs[GS].Base
	c.segmentLoads++
}
