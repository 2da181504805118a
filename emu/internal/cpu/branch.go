package cpu

import "example.com/bootlab/asm/x86"

// While a block's last instruction runs, IP already holds the address after it.

func (c *CPU) jumpIf(taken bool, u *uop) {
	if taken {
		c.IP = u.imm
	}
}

func (c *CPU) jcc(u *uop) { c.jumpIf(c.holds(u.in.Cond), u) }

func (c *CPU) jcxz(u *uop) { c.jumpIf(c.Regs[CX]&u.addrMask == 0, u) }

// advance adds to a register that is used at the address size, and returns its new value.
func (c *CPU) advance(reg int, u *uop, delta uint64) uint64 {
	value := (c.Regs[reg] + delta) & u.addrMask
	if u.addrMask == 0xFFFF {
		c.Regs[reg] = c.Regs[reg]&^0xFFFF | value
	} else {
		c.Regs[reg] = value
	}
	return value
}

const minusOne = ^uint64(0)

func (c *CPU) loop(u *uop) { c.jumpIf(c.advance(CX, u, minusOne) != 0, u) }

// loopWhile is LOOPE and LOOPNE.
func (c *CPU) loopWhile(u *uop) {
	c.jumpIf(c.advance(CX, u, minusOne) != 0 && (c.result == 0) == (u.in.Op == x86.LOOPE), u)
}

func (c *CPU) jmp(u *uop) { c.IP = c.getDst(u) }

func (c *CPU) call(u *uop) {
	target := c.getDst(u)
	c.push(u.in.Size, u.next)
	c.IP = target
}

func (c *CPU) ret(u *uop) {
	target := c.load(&c.windows[SS], c.Regs[SP]&c.stackMask, u.in.Size)
	c.setSP(c.Regs[SP] + uint64(u.in.Size) + u.imm&0xFFFF)
	c.IP = target
}

func (c *CPU) bound(u *uop) {
	at, index := u.offset(), signExtend(*u.dst, u.top)
	low := signExtend(c.load(u.window, at, u.size), u.top)
	high := signExtend(c.load(u.window, (at+uint64(u.size))&u.addrMask, u.size), u.top)
	if index < low || index > high {
		c.raise(VectorBR, 0, "%d is outside the bounds %d to %d", index, low, high)
	}
}

func (c *CPU) hlt(u *uop) {
	c.requireSupervisor(u)
	c.Halted, c.limit = true, 0
}
