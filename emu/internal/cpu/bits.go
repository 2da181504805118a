package cpu

import (
	"math/bits"

	"example.com/bootlab/asm/x86"
)

// bitTest is BT, BTS, BTR and BTC. A bit number in a register reaches beyond a memory operand.
func (c *CPU) bitTest(u *uop) {
	number, width := *u.src, 8*uint64(u.size)
	var value, offset uint64
	if u.dst != nil {
		value = *u.dst
	} else {
		offset = u.offset()
		if u.in.Args[1].Kind == x86.RegArg {
			offset = (offset + uint64(signExtend(number&^(width-1), u.top)>>3)) & u.addrMask
		}
		value = c.load(u.window, offset, u.size)
	}
	selected := uint64(1) << (number & (width - 1))
	result := value
	switch u.in.Op {
	case x86.BTS:
		result |= selected
	case x86.BTR:
		result &^= selected
	case x86.BTC:
		result ^= selected
	default:
		c.setCF(bit(value&selected != 0))
		return
	}
	if u.dst != nil {
		u.put(result)
	} else {
		c.store(u.window, offset, u.size, result)
	}
	c.setCF(bit(value&selected != 0))
}

// After a scan the undefined flags describe the source, as in QEMU.
func (c *CPU) bsf(u *uop) {
	value := c.getSrc(u)
	if value != 0 {
		u.put(uint64(bits.TrailingZeros64(value)))
	}
	c.setLogic(value, u.top)
}

func (c *CPU) bsr(u *uop) {
	value := c.getSrc(u)
	if value != 0 {
		u.put(uint64(bits.Len64(value) - 1))
	}
	c.setLogic(value, u.top)
}

func (c *CPU) bswap(u *uop) {
	if u.size == 2 { // undefined; the chips clear the word
		u.put(0)
		return
	}
	u.put(bits.ReverseBytes64(*u.dst) >> u.top)
}

func (c *CPU) setcc(u *uop) { c.setDst(u, bit(c.holds(u.in.Cond))) }
