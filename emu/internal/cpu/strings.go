package cpu

import (
	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu/internal/mem"
)

func isString(op x86.Op) bool {
	switch op {
	case x86.MOVS, x86.CMPS, x86.STOS, x86.LODS, x86.SCAS, x86.INS, x86.OUTS:
		return true
	default:
		return false
	}
}

// RoundsLeft is the most that the next instruction will take, if it is a repeated one, and otherwise 0.
func (c *CPU) RoundsLeft() uint64 {
	var code [4]byte // three prefixes and the opcode
	if !c.Peek(c.PC(), code[:]) {
		return 0
	}
	in, err := x86.Decode(code[:], c.Mode())
	if err != nil || in.Rep == x86.NoRep || !isString(in.Op) {
		return 0
	}
	return c.reg(CX, in.AddrSize)
}

func (c *CPU) stride(u *uop) uint64 {
	if c.flags&FlagDF != 0 {
		return -uint64(u.size)
	}
	return uint64(u.size)
}

func (c *CPU) loadAtSI(u *uop) uint64 { return c.load(u.window, c.Regs[SI]&u.addrMask, u.size) }
func (c *CPU) loadAtDI(u *uop) uint64 { return c.load(&c.windows[ES], c.Regs[DI]&u.addrMask, u.size) }

func (c *CPU) storeAtDI(u *uop, value uint64) {
	c.store(&c.windows[ES], c.Regs[DI]&u.addrMask, u.size, value)
	c.advance(DI, u, c.stride(u))
}

func (c *CPU) movs(u *uop) {
	c.storeAtDI(u, c.loadAtSI(u))
	c.advance(SI, u, c.stride(u))
}

func (c *CPU) cmps(u *uop) {
	c.compare(c.loadAtSI(u), c.loadAtDI(u), u.top)
	c.advance(SI, u, c.stride(u))
	c.advance(DI, u, c.stride(u))
}

func (c *CPU) stos(u *uop) { c.storeAtDI(u, c.Regs[AX]) }

func (c *CPU) lods(u *uop) {
	value := c.loadAtSI(u)
	c.Regs[AX] = c.Regs[AX]&u.keep | value
	c.advance(SI, u, c.stride(u))
}

func (c *CPU) scas(u *uop) {
	c.compare(c.Regs[AX], c.loadAtDI(u), u.top)
	c.advance(DI, u, c.stride(u))
}

// repeat runs a string instruction with a repeat prefix. Each round is a step,
// and the instruction is taken up again if the steps run out or a round needs attention.
func (c *CPU) repeat(u *uop) {
	if c.Regs[CX]&u.addrMask == 0 {
		return
	}
	compares := u.in.Op == x86.CMPS || u.in.Op == x86.SCAS
	bulk := (u.in.Op == x86.MOVS || u.in.Op == x86.STOS) && c.flags&FlagDF == 0 && c.Access == nil
	for {
		rounds := uint64(0)
		if bulk {
			rounds = c.bulkRounds(u)
		}
		if rounds == 0 {
			u.round(c, u)
			rounds = 1
		}
		c.Steps += rounds - 1
		if c.advance(CX, u, -rounds) == 0 || compares && (c.result == 0) != (u.in.Rep == x86.RepE) {
			return
		}
		if c.leave || c.Steps >= c.limit {
			c.IP = u.ip
			c.PassBreakpoint()
			return
		}
		c.Steps++
	}
}

// bulkRounds does as many forward rounds of MOVS or STOS as it can at once in plain RAM.
func (c *CPU) bulkRounds(u *uop) uint64 {
	const most = 1 << 16
	size := uint64(u.size)
	target := c.directRun(u, &c.windows[ES], DI, min(c.Regs[CX]&u.addrMask, c.stepsLeft()+1, most)*size, mem.Write)
	if len(target.bytes) < int(size) {
		return 0
	}
	n := uint64(len(target.bytes))
	if u.in.Op == x86.MOVS {
		source := c.directRun(u, u.window, SI, n, mem.Read)
		n = uint64(len(source.bytes))
		ahead := target.offset - source.offset
		if ahead > 0 && ahead < n {
			n = ahead // the rest must see what these rounds write
		}
		n -= n % size
		if n == 0 {
			return 0
		}
		copy(target.bytes[:n], source.bytes)
		c.advance(SI, u, n)
	} else {
		n -= n % size
		fill(target.bytes[:n], u.size, c.Regs[AX])
	}
	c.advance(DI, u, n)
	return n / size
}

func fill(p []byte, size uint8, value uint64) {
	for i := range size {
		p[i] = byte(value >> (8 * i))
	}
	for done := int(size); done < len(p); {
		done += copy(p[done:], p[:done])
	}
}

// ramRun is a run of RAM and its place there.
type ramRun struct {
	bytes  []byte
	offset uint64
}

// directRun returns up to size bytes of plain RAM at a string register, within its segment.
func (c *CPU) directRun(u *uop, w *Window, reg int, size uint64, access mem.Access) ramRun {
	offset, end := c.Regs[reg]&u.addrMask, w.ReadEnd
	if access == mem.Write {
		end = w.WriteEnd
	}
	if offset >= end {
		return ramRun{}
	}
	size = min(size, end-offset, min(u.addrMask-offset, size)+1)
	addr := w.Base + offset
	if !c.context.Has(Paged) {
		if addr >= c.direct {
			return ramRun{}
		}
		return ramRun{c.memory.Direct(addr, min(size, c.direct-addr), access), addr}
	}
	e := c.tlbEntry(addr, c.CPL == 3)
	inPage, place := addr-e.Read, c.physical(e, addr)
	if inPage >= mem.PageSize || access == mem.Write && !e.Writable {
		return ramRun{}
	}
	return ramRun{c.memory.Direct(place, min(size, mem.PageSize-inPage), access), place}
}
