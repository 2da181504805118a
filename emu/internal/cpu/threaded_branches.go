package cpu

import (
	"unsafe"

	"example.com/bootlab/asm/x86"
)

// These templates, which are like those of threaded_handlers.go, are for what ends a block.

// The last type argument of transfer.
type (
	isIndirect = [0]byte
	isDirect   = [1]byte
)

func condOf[C any]() x86.Cond { return x86.Cond(unsafe.Sizeof(*new(C))) }

// mayChain reports whether threaded code can go straight on to a block of the same context.
func (c *CPU) mayChain(next *Block) bool {
	return next != nil && next.countdown > 0 && c.Steps+uint64(len(next.ops)) < c.limit && c.passes(next.Guard)
}

func (c *CPU) chain(next *Block) (*CPU, *Block, *op) {
	c.Steps += uint64(len(next.ops))
	next.countdown--
	return c, next, unsafe.SliceData(next.ops)
}

// branch is the template for a conditional jump, with or without an operation on registers before it. C is the even one of its pair of conditions.
//
//go:noinline
func branch[T, O, C any]() threaded {
	return func(c *CPU, b *Block, o *op) (*CPU, *Block, *op) {
		size, kind, cond := uint8(unsafe.Sizeof(*new(T))), x86.Op(unsafe.Sizeof(*new(O))), x86.Cond(unsafe.Sizeof(*new(C)))
		top, dst := topOf(size), c.register(o.dst)
		x, y := *dst, *c.register(o.src)+uint64(o.imm)
		switch kind {
		case x86.ADD:
			*dst = written(x, size, x+y)
			c.setResult(x+y, carriesOfSum(x, y, x+y), top)
		case x86.SUB:
			*dst = written(x, size, x-y)
			c.setResult(x-y, borrowsOfDifference(x, y, x-y), top)
		case x86.CMP:
			c.setResult(x-y, borrowsOfDifference(x, y, x-y), top)
		case x86.TEST:
			c.setLogic(x&y, top)
		case x86.DEC:
			*dst = written(x, size, x-1)
			c.setResultKeepingCF(x-1, (x-1)&^x, top)
		}
		var holds bool
		switch {
		case kind == x86.CMP, kind == x86.SUB:
			holds = compares(cond, x<<top, y<<top)
		case cond == x86.CondE:
			holds = c.result == 0
		case cond == x86.CondB:
			holds = c.cf() != 0
		case cond == x86.CondS:
			holds = c.sf() != 0
		case cond == x86.CondO:
			holds = c.of() != 0
		case cond == x86.CondBE:
			holds = c.cf()|c.zf() != 0
		case cond == x86.CondL:
			holds = c.sf() != c.of()
		default:
			holds = (c.sf()^c.of())|c.zf() != 0
		}
		if kind != x86.JCC {
			o = o.next()
		}
		if holds == o.negated() {
			if c.mayChain(b.fellTo) {
				return c.chain(b.fellTo)
			}
			c.IP = b.end
			return nil, b, nil
		}
		b.votes++
		c.LogJump(b.lastPC, b.Context.CodeBase()+o.disp)
		if c.mayChain(b.jumpedTo) {
			return c.chain(b.jumpedTo)
		}
		c.IP = o.disp
		return nil, b, nil
	}
}

// compares evaluates an even condition for two operands whose top bits are those of a uint64.
func compares(cond x86.Cond, x, y uint64) bool {
	switch cond {
	case x86.CondB:
		return x < y
	case x86.CondE:
		return x == y
	case x86.CondBE:
		return x <= y
	case x86.CondL:
		return int64(x) < int64(y)
	}
	return int64(x) <= int64(y)
}

// transfer is the template for the other jumps, and with NOP for running on into the next block.
//
//go:noinline
func transfer[T, O, D any]() threaded {
	return func(c *CPU, b *Block, o *op) (*CPU, *Block, *op) {
		size, kind, direct := uint8(unsafe.Sizeof(*new(T))), x86.Op(unsafe.Sizeof(*new(O))), unsafe.Sizeof(*new(D)) != 0
		target, taken := o.disp, kind != x86.NOP
		if !direct {
			target = *c.register(o.dst) & maskOf(size)
		}
		switch kind {
		case x86.LOOP:
			count := c.Regs[CX] - 1
			c.Regs[CX] = written(c.Regs[CX], size, count)
			taken = count&maskOf(size) != 0
		case x86.CALL, x86.RET:
			w, offset, after := &c.windows[SS], c.Regs[SP]&c.stackMask, c.Regs[SP]+uint64(size)+uint64(uint16(o.imm))
			if kind == x86.CALL {
				after = c.Regs[SP] - uint64(size)
				offset = after & c.stackMask
			}
			var p unsafe.Pointer
			addr := w.Base + offset
			switch {
			case !w.reaches(offset, size, kind == x86.CALL):
				return nil, b, o
			case addr < c.direct && c.allowsUnpaged(addr, size, kind == x86.CALL):
				p = unsafe.Add(c.ram, addr)
			case c.ownEntry(addr).matches(addr, size, kind == x86.CALL):
				p = c.ownEntry(addr).host(addr)
			default:
				return nil, b, o
			}
			c.Regs[SP] = advanced(c.Regs[SP], after, c.stackMask)
			if kind == x86.CALL {
				writeHost(p, size, b.end)
			} else {
				target = readHost(p, size)
			}
		}
		next := b.jumpedTo
		switch {
		case !taken || !direct && target == b.end:
			next, target = b.fellTo, b.end
		case direct:
			b.votes++
			c.LogJump(b.lastPC, b.Context.CodeBase()+target)
		default:
			b.noteJump(target)
			c.LogJump(b.lastPC, b.Context.CodeBase()+target)
			if next == nil || next.IP != target {
				next = c.recentBlock(target)
			}
		}
		if c.mayChain(next) {
			return c.chain(next)
		}
		c.IP = target
		return nil, b, nil
	}
}

func (c *CPU) recentBlock(ip uint64) *Block {
	b := c.recent[ip%recentBlocks]
	if b == nil || b.IP != ip || b.Context != c.context {
		return nil
	}
	return b
}
