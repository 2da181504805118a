package cpu

func (c *CPU) daa(*uop) { c.adjustPacked(1) }
func (c *CPU) das(*uop) { c.adjustPacked(-1) }
func (c *CPU) aaa(*uop) { c.adjustUnpacked(1) }
func (c *CPU) aas(*uop) { c.adjustUnpacked(-1) }

func (c *CPU) adjustPacked(sign int) {
	al := int(c.Reg8(AL))
	highest := 0x99
	if c.model == I8086 && c.af() != 0 {
		highest = 0x9F
	}
	lowDigit := al&0xF > 9 || c.af() != 0
	carry := al > highest || c.cf() != 0
	borrow := lowDigit && al+6*sign < 0 && c.model != I8086
	al += sign * int(6*bit(lowDigit)+0x60*bit(carry))
	c.SetReg8(AL, uint8(al))
	c.setLogic(uint64(al), topOf(1))
	c.carries = bit(lowDigit) * carryNibble
	c.setCFOF(bit(carry || borrow), 0)
}

func (c *CPU) adjustUnpacked(sign int) {
	flags := c.arithmeticFlags() &^ (FlagAF | FlagCF)
	al := c.Reg8(AL)
	if al&0xF > 9 || c.af() != 0 {
		flags |= FlagAF | FlagCF
		if c.model == I8086 { // nothing carries from AL into AH
			c.SetReg8(AL, al+uint8(6*sign))
			c.SetReg8(AH, c.Reg8(AH)+uint8(sign))
		} else {
			c.SetReg16(AX, c.Reg16(AX)+uint16(0x106*sign))
		}
	}
	c.SetReg8(AL, c.Reg8(AL)&0xF)
	c.setArithmeticFlags(flags)
}

func (c *CPU) aam(u *uop) {
	al, base := c.Reg8(AL), uint8(u.imm)
	if base == 0 {
		if c.model == I8086 {
			c.setLogic(0, topOf(1))
		}
		c.divideError(u, 0)
	}
	c.setPair(1, uint64(al/base), uint64(al%base))
	c.setLogic(uint64(al%base), topOf(1))
}

func (c *CPU) aad(u *uop) {
	al := c.Reg8(AL) + c.Reg8(AH)*uint8(u.imm)
	c.SetReg16(AX, uint16(al))
	c.setLogic(uint64(al), topOf(1))
}
