package cpu

func (c *CPU) sum(u *uop, a, b, carry uint64) {
	r := a + b + carry
	c.setDst(u, r)
	c.setResult(r, carriesOfSum(a, b, r), u.top)
}

func (c *CPU) difference(u *uop, a, b, borrow uint64) {
	r := a - b - borrow
	c.setDst(u, r)
	c.setResult(r, borrowsOfDifference(a, b, r), u.top)
}

func (c *CPU) compare(a, b uint64, top uint8) { c.setResult(a-b, borrowsOfDifference(a, b, a-b), top) }

func (c *CPU) logic(u *uop, r uint64) {
	c.setDst(u, r)
	c.setLogic(r, u.top)
}

func (c *CPU) add(u *uop)  { c.sum(u, c.getDst(u), c.getSrc(u), 0) }
func (c *CPU) adc(u *uop)  { c.sum(u, c.getDst(u), c.getSrc(u), c.cf()) }
func (c *CPU) sub(u *uop)  { c.difference(u, c.getDst(u), c.getSrc(u), 0) }
func (c *CPU) sbb(u *uop)  { c.difference(u, c.getDst(u), c.getSrc(u), c.cf()) }
func (c *CPU) neg(u *uop)  { c.difference(u, 0, c.getDst(u), 0) }
func (c *CPU) cmp(u *uop)  { c.compare(c.getDst(u), c.getSrc(u), u.top) }
func (c *CPU) and(u *uop)  { c.logic(u, c.getDst(u)&c.getSrc(u)) }
func (c *CPU) or(u *uop)   { c.logic(u, c.getDst(u)|c.getSrc(u)) }
func (c *CPU) xor(u *uop)  { c.logic(u, c.getDst(u)^c.getSrc(u)) }
func (c *CPU) test(u *uop) { c.setLogic(c.getDst(u)&c.getSrc(u), u.top) }
func (c *CPU) not(u *uop)  { c.setDst(u, ^c.getDst(u)) }

func (c *CPU) inc(u *uop) {
	a := c.getDst(u)
	c.setDst(u, a+1)
	c.setResultKeepingCF(a+1, a&^(a+1), u.top)
}

func (c *CPU) dec(u *uop) {
	a := c.getDst(u)
	c.setDst(u, a-1)
	c.setResultKeepingCF(a-1, (a-1)&^a, u.top)
}

func (c *CPU) cbw(u *uop) { c.setReg(AX, u.size, uint64(signExtend(c.Regs[AX], topOf(u.size/2)))) }

func (c *CPU) cwd(u *uop) { c.setReg(DX, u.size, uint64(signExtend(c.Regs[AX], u.top)>>63)) }
