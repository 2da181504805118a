package cpu

import "example.com/bootlab/asm/x86"

// handler executes an instruction. It changes nothing before the last thing
// that can fault, so that the instruction can be run again.
type handler func(*CPU, *uop)

// uop is an instruction made ready for its general handler: its operands are
// resolved to pointers and masks, so that one handler serves every size and form.
type uop struct {
	run handler
	// dst and src are the first two operands: a register, imm, or nil for memory.
	dst, src *uint64
	// mask has the bits of the first operand, and keep those of its register
	// that writing it leaves alone.
	mask, keep uint64
	// imm is the immediate, or the target of a direct branch.
	imm      uint64
	ip, next uint64

	// The memory operand is at *base + *index<<scale + disp, cut to addrMask.
	base, index    *uint64
	disp, addrMask uint64
	window         *Window
	scale          uint8

	size, srcSize uint8 // in bytes
	top           uint8 // topOf(size)
	// The shifts are 8 for AH, CH, DH and BH.
	dstShift, srcShift uint8

	// round runs one round of a repeated instruction.
	round handler
	in    x86.Inst
}

// bind makes u run an instruction that lies at ip.
func (c *CPU) bind(u *uop, in *x86.Inst, ip uint64) {
	*u = uop{}
	u.in, u.size, u.window = *in, in.Size, &c.windows[DS]
	u.ip, u.next = ip, (ip+uint64(in.Len))&c.ipMask(ip)
	if in.Seg != x86.NoReg {
		u.window = &c.windows[in.Seg.Num()]
	}
	u.addrMask = maskOf(in.AddrSize)
	first, second := &in.Args[0], &in.Args[1]
	if (first.Kind == x86.RegArg || first.Kind == x86.MemArg) && first.Size != 0 {
		u.size = uint8(min(first.Size, 8))
	}
	u.srcSize = uint8(min(second.Size, 8))
	u.dst, u.dstShift = c.bindArg(u, first)
	u.src, u.srcShift = c.bindArg(u, second)
	c.bindArg(u, &in.Args[2])
	u.top, u.mask, u.keep = topOf(u.size), maskOf(u.size), keptBy(u.size)
	if u.dstShift != 0 {
		u.keep = ^uint64(0xFF00)
	}
	u.run = c.handlerOf(u)
}

func (c *CPU) bindArg(u *uop, arg *x86.Arg) (place *uint64, shift uint8) {
	switch arg.Kind {
	case x86.RegArg:
		if arg.Reg.Class() == x86.HighByte {
			shift = 8
		}
		return &c.Regs[arg.Reg.Num()], shift
	case x86.ImmArg:
		u.imm = uint64(arg.Value)
	case x86.RelArg:
		u.imm = (u.next + uint64(arg.Value)) & maskOf(u.in.Size)
	case x86.MemArg:
		u.base, u.index, u.disp, u.window = &c.zero, &c.zero, uint64(arg.Value), &c.windows[arg.Seg.Num()]
		if arg.Base.Class() == x86.IPointer {
			u.disp += u.next
		} else if arg.Base != x86.NoReg {
			u.base = &c.Regs[arg.Base.Num()]
		}
		if arg.Index != x86.NoReg {
			u.index, u.scale = &c.Regs[arg.Index.Num()], [...]uint8{2: 1, 4: 2, 8: 3}[arg.Scale]
		}
		return nil, 0
	case x86.None, x86.FarArg:
	}
	return &u.imm, 0
}

// offset returns the effective address of the memory operand.
func (u *uop) offset() uint64 { return (*u.base + *u.index<<(u.scale&63) + u.disp) & u.addrMask }

// put writes the first operand when it is a register, and not a high byte.
func (u *uop) put(value uint64) { *u.dst = *u.dst&u.keep | value&u.mask }

// getDst returns the first operand, zero-extended.
func (c *CPU) getDst(u *uop) uint64 {
	if u.dst == nil {
		return c.load(u.window, u.offset(), u.size)
	}
	return *u.dst >> (u.dstShift & 63) & u.mask
}

// getSrc returns the second operand, which must be no wider than the first, cut to the size of the first.
func (c *CPU) getSrc(u *uop) uint64 {
	if u.src == nil {
		return c.load(u.window, u.offset(), u.srcSize)
	}
	return *u.src >> (u.srcShift & 63) & u.mask
}

func (c *CPU) setDst(u *uop, value uint64) {
	if u.dst == nil {
		c.store(u.window, u.offset(), u.size, value)
		return
	}
	*u.dst = *u.dst&u.keep | value&u.mask<<(u.dstShift&63)
}

// setSrc writes the second operand, which has the size of the first.
func (c *CPU) setSrc(u *uop, value uint64) {
	switch {
	case u.src == nil:
		c.store(u.window, u.offset(), u.size, value)
	case u.srcShift != 0:
		*u.src = *u.src&^0xFF00 | value&0xFF<<8
	default:
		*u.src = *u.src&keptBy(u.size) | value&u.mask
	}
}
