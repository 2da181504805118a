package cpu

import "example.com/bootlab/asm/x86"

// Where the manuals leave flags undefined they are as in QEMU: OF is that of
// the last one-bit step, and a shift clears AF.

// shiftOperands returns the value and the count. With a count of zero nothing
// is left to do, though a 32-bit register has still lost its upper half.
func (c *CPU) shiftOperands(u *uop, count uint64) (value, n uint64) {
	n = count & c.countMask[u.size>>3&1]
	if u.dst == nil {
		return c.load(u.window, u.offset(), u.size), n
	}
	value = *u.dst >> (u.dstShift & 63) & u.mask
	if n == 0 && u.size == 4 {
		*u.dst = value
	}
	return value, n
}

func (u *uop) signOf(value uint64) uint64 { return value << (u.top & 63) >> 63 }

// shifted stores a result, given the value before the last one-bit step.
func (c *CPU) shifted(u *uop, result, before, carry uint64) {
	if u.dst != nil && u.dstShift == 0 {
		u.put(result)
	} else {
		c.setDst(u, result)
	}
	c.result, c.carries = uint64(signExtend(result, u.top)), carry<<63|(carry^u.signOf(result^before))<<62
}

func (c *CPU) shl(u *uop) {
	value, n := c.shiftOperands(u, *u.src)
	if n != 0 {
		before := value << (n - 1)
		c.shifted(u, before<<1, before, u.signOf(before))
	}
}

func (c *CPU) shr(u *uop) {
	value, n := c.shiftOperands(u, *u.src)
	if n != 0 {
		before := value >> (n - 1)
		c.shifted(u, before>>1, before, before&1)
	}
}

func (c *CPU) sar(u *uop) {
	value, n := c.shiftOperands(u, *u.src)
	if n != 0 {
		before := signExtend(value, u.top) >> (n - 1)
		c.shifted(u, uint64(before>>1), uint64(before), uint64(before&1))
	}
}

func (c *CPU) rol(u *uop) {
	value, n := c.shiftOperands(u, *u.src)
	if n != 0 {
		width := 8 * uint64(u.size)
		n &= width - 1
		result := value<<n | value>>(width-n)
		c.setDst(u, result)
		c.setCFOF(result&1, u.signOf(result)^result&1)
	}
}

func (c *CPU) ror(u *uop) {
	value, n := c.shiftOperands(u, *u.src)
	if n != 0 {
		width := 8 * uint64(u.size)
		n &= width - 1
		result := value>>n | value<<(width-n)
		c.setDst(u, result)
		c.setCFOF(u.signOf(result), u.signOf(result^result<<1))
	}
}

func (c *CPU) rcl(u *uop) {
	value, n := c.shiftOperands(u, *u.src)
	if n == 0 {
		return
	}
	carry := c.cf()
	for range n {
		value, carry = value<<1|carry, u.signOf(value)
	}
	c.setDst(u, value)
	c.setCFOF(carry, u.signOf(value)^carry)
}

func (c *CPU) rcr(u *uop) {
	value, n := c.shiftOperands(u, *u.src)
	if n == 0 {
		return
	}
	carry := c.cf()
	for range n {
		value, carry = value>>1|carry<<(63-u.top), value&1
	}
	c.setDst(u, value)
	c.setCFOF(carry, u.signOf(value^value<<1))
}

func (c *CPU) doubleShiftCount(u *uop) uint64 {
	if u.in.Args[2].Kind == x86.ImmArg {
		return u.imm
	}
	return c.Regs[CX]
}

// A word shifted by more than 16 takes in its own bits again after the source's, as on Intel's chips.
func (c *CPU) shld(u *uop) {
	value, n := c.shiftOperands(u, c.doubleShiftCount(u))
	if n == 0 {
		return
	}
	fill := c.getSrc(u) << u.top
	if u.size == 2 {
		fill |= value << 32
	}
	before := value<<(n-1) | fill>>(65-n)
	c.shifted(u, value<<n|fill>>(64-n), before, u.signOf(before))
}

func (c *CPU) shrd(u *uop) {
	value, n := c.shiftOperands(u, c.doubleShiftCount(u))
	if n == 0 {
		return
	}
	fill := c.getSrc(u)
	switch u.size {
	case 2:
		value, fill = value|fill<<16|value<<32, 0
	case 4:
		value, fill = value|fill<<32, 0
	}
	before := value>>(n-1) | fill<<(65-n)
	c.shifted(u, value>>n|fill<<(64-n), before, before&1)
}

func (c *CPU) setmo(u *uop) {
	if uint8(*u.src) != 0 || u.in.Args[1].Kind == x86.None {
		c.logic(u, u.mask)
	}
}
