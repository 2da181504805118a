package cpu

import (
	"encoding/binary"
	"slices"
	"unsafe"

	"example.com/bootlab/asm/x86"
)

// vector is the value of an MMX or SSE operand. A narrow one is zero-extended.
type vector struct{ lo, hi uint64 }

// vectorOp gives an instruction's result from its destination and its source.
type vectorOp func(c *CPU, a, b vector) vector

const vectorSize = 16

// asVector views a register of State.XMM, at which bindVector points dst or src.
func asVector(p *uint64) *vector { return (*vector)(unsafe.Pointer(p)) }

func namesClass(in *x86.Inst, class x86.RegClass) bool {
	return slices.ContainsFunc(in.Args[:], func(a x86.Arg) bool { return a.Reg.Class() == class })
}

// bindVector returns the handler of an MMX or SSE instruction, or nil.
func (c *CPU) bindVector(u *uop) handler {
	in := &u.in
	toXMM, fromXMM := in.Args[0].Reg.Class() == x86.XMM, in.Args[1].Reg.Class() == x86.XMM
	if toXMM {
		u.dst = &c.XMM[in.Args[0].Reg.Num()][0]
	}
	if fromXMM {
		u.src = &c.XMM[in.Args[1].Reg.Num()][0]
	}
	quick := bindQuickVector(u)
	if quick != nil {
		return quick
	}
	h := ownVectorHandler(u)
	if h != nil {
		return h
	}
	op := vectorOperation(in)
	switch {
	case op == nil:
		return nil
	case toXMM && fromXMM:
		return func(c *CPU, u *uop) {
			c.requireSSE()
			*asVector(u.dst) = op(c, *asVector(u.dst), *asVector(u.src))
		}
	case toXMM && in.Args[1].Kind == x86.ImmArg:
		return func(c *CPU, u *uop) {
			c.requireSSE()
			*asVector(u.dst) = op(c, *asVector(u.dst), vector{lo: u.imm & 0xFF})
		}
	case toXMM && u.src == nil:
		return func(c *CPU, u *uop) {
			source := c.xmmSource(u)
			*asVector(u.dst) = op(c, *asVector(u.dst), source)
		}
	case fromXMM && u.dst != nil && in.Args[0].Reg.Class() != x86.MMX: // to a general register
		return func(c *CPU, u *uop) {
			c.requireSSE()
			*u.dst = op(c, vector{}, *asVector(u.src)).lo & u.mask
		}
	case !namesClass(in, x86.MMX):
		return func(c *CPU, u *uop) {
			c.requireSSE()
			c.applyVector(u, op, c.vectorSource(u))
		}
	}
	needsSSE := namesClass(in, x86.XMM)
	return func(c *CPU, u *uop) {
		if needsSSE {
			c.requireSSE()
		}
		c.requireMMX()
		c.awaitX87()
		source := c.vectorSource(u)
		if u.dst == nil {
			c.checkWritable(u.window, u.offset(), uint64(u.size))
		}
		c.enterMMX() // after a fault of memory, but before one of arithmetic
		c.applyVector(u, op, source)
	}
}

// ownVectorHandler has the moves of 16 bytes, and the masked ones.
func ownVectorHandler(u *uop) handler {
	op := u.in.Op
	switch op {
	case x86.MOVAPS, x86.MOVAPD, x86.MOVDQA, x86.MOVUPS, x86.MOVUPD, x86.MOVDQU, x86.MOVNTPS, x86.MOVNTPD, x86.MOVNTDQ:
		return wholeMove(u, op != x86.MOVUPS && op != x86.MOVUPD && op != x86.MOVDQU)
	case x86.MASKMOVQ, x86.MASKMOVDQU:
		return (*CPU).maskedMove
	default:
		return nil
	}
}

func vectorOperation(in *x86.Inst) vectorOp {
	for _, family := range [...]func(*x86.Inst) vectorOp{vectorMove, packedInteger, vectorShuffle, packedFloat, floatConversion} {
		op := family(in)
		if op != nil {
			return op
		}
	}
	return nil
}

// enterMMX does to the x87 what every MMX instruction does.
func (c *CPU) enterMMX() {
	c.FPU.setTop(0)
	c.FPU.Valid = 0xFF
}

// xmmSource starts an SSE instruction whose source is an XMM register or memory.
func (c *CPU) xmmSource(u *uop) vector {
	c.requireSSE()
	switch {
	case u.src != nil:
		return *asVector(u.src)
	case u.in.Args[1].Size == vectorSize:
		return c.loadVector(u.window, c.alignedOffset(u))
	}
	return vector{lo: c.load(u.window, u.offset(), u.srcSize)}
}

// vectorSource reads a second operand of any kind.
func (c *CPU) vectorSource(u *uop) vector {
	source := &u.in.Args[1]
	switch {
	case source.Kind == x86.RegArg:
		return c.vectorRegister(source.Reg)
	case source.Kind == x86.ImmArg:
		return vector{lo: uint64(uint8(u.imm))}
	case source.Size == vectorSize:
		return c.xmmSource(u)
	}
	return vector{lo: c.load(u.window, u.offset(), u.srcSize)}
}

// applyVector changes a first operand of any kind.
func (c *CPU) applyVector(u *uop, op vectorOp, source vector) {
	var target vector
	if u.dst != nil {
		target = c.vectorRegister(u.in.Args[0].Reg)
	}
	target = op(c, target, source)
	reg := u.in.Args[0].Reg
	switch reg.Class() {
	case x86.XMM:
		*asVector(u.dst) = target
	case x86.MMX:
		c.FPU.Regs[reg.Num()].Significand, c.FPU.Regs[reg.Num()].SignExp = target.lo, 0xFFFF
	default:
		c.setDst(u, target.lo)
	}
}

func (c *CPU) vectorRegister(reg x86.Reg) vector {
	switch reg.Class() {
	case x86.XMM:
		return *asVector(&c.XMM[reg.Num()][0])
	case x86.MMX:
		return vector{lo: c.FPU.Regs[reg.Num()].Significand}
	case x86.Dword:
		return vector{lo: c.reg(reg.Num(), 4)}
	default:
		return vector{lo: c.Regs[reg.Num()]}
	}
}

func (c *CPU) alignedOffset(u *uop) uint64 {
	offset := u.offset()
	if (u.window.Base+offset)%vectorSize != 0 {
		c.refuseUnaligned(u)
	}
	return offset
}

func (c *CPU) refuseUnaligned(u *uop) {
	c.raise(VectorGP, 0, "address %#x is not a multiple of 16, as `%s` needs", u.window.Base+u.offset(), u.in.Text(u.ip, c.Mode()))
}

func (c *CPU) loadVector(w *Window, offset uint64) vector {
	addr := w.Base + offset
	var buffer [vectorSize]byte
	data := &buffer
	if offset+vectorSize <= w.ReadEnd && addr < c.direct && isPlain(c.readable, addr, vectorSize) {
		data = (*[vectorSize]byte)(unsafe.Add(c.ram, addr))
	} else {
		c.loadBytes(w, offset, buffer[:])
	}
	return vector{binary.LittleEndian.Uint64(data[:]), binary.LittleEndian.Uint64(data[8:])}
}

func (c *CPU) storeVector(w *Window, offset uint64, v vector) {
	addr := w.Base + offset
	if offset+vectorSize <= w.WriteEnd && addr < c.direct && c.plainToWrite(addr, vectorSize) {
		v.put((*[vectorSize]byte)(unsafe.Add(c.ram, addr)))
		return
	}
	var buffer [vectorSize]byte
	v.put(&buffer)
	c.storeBytes(w, offset, buffer[:])
}

func (v vector) put(data *[vectorSize]byte) {
	binary.LittleEndian.PutUint64(data[:], v.lo)
	binary.LittleEndian.PutUint64(data[8:], v.hi)
}

// lane returns element i, of the given number of bits.
func (v vector) lane(i, bits uint) uint64 {
	half := v.lo
	if i*bits >= 64 {
		half = v.hi
	}
	return half >> (i * bits % 64) & (1<<bits - 1)
}

func (v vector) withLane(i, bits uint, value uint64) vector {
	shift, mask := i*bits%64, uint64(1)<<bits-1
	if i*bits >= 64 {
		v.hi = v.hi&^(mask<<shift) | value&mask<<shift
	} else {
		v.lo = v.lo&^(mask<<shift) | value&mask<<shift
	}
	return v
}
