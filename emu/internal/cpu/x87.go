package cpu

import (
	"slices"

	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu/internal/softfloat"
)

// x87 is one instruction on the register stack, with what it has raised so far.
// An operation reads its operands, computes, and stores only if report allows.
type x87 struct {
	softfloat.Env
	*FPU
	c *CPU
	u *uop
	// index is the register that the instruction names beside st0.
	index int
	pops  int
	// integer is set if the memory operand is one.
	integer    bool
	stackFault bool
}

func (c *CPU) bindX87(u *uop, operation func(*x87)) handler {
	x := &x87{FPU: &c.FPU, c: c, index: max(u.in.Args[0].Reg.Num(), u.in.Args[1].Reg.Num())}
	switch u.in.Op {
	case x86.FCOMPP, x86.FUCOMPP:
		x.index, x.pops = 1, 2
	case x86.FSTP, x86.FISTP, x86.FBSTP, x86.FADDP, x86.FSUBP, x86.FSUBRP, x86.FMULP, x86.FDIVP, x86.FDIVRP,
		x86.FCOMP, x86.FUCOMP, x86.FICOMP, x86.FCOMIP, x86.FUCOMIP, x86.FFREEP, x86.FYL2X, x86.FYL2XP1, x86.FPATAN:
		x.pops = 1
	}
	x.integer = slices.Contains([]x86.Op{
		x86.FILD, x86.FIST, x86.FISTP, x86.FIADD, x86.FISUB, x86.FISUBR, x86.FIMUL, x86.FIDIV, x86.FIDIVR, x86.FICOM, x86.FICOMP,
	}, u.in.Op)
	opcode := X87Opcode(&u.in, c.Mode())
	return func(c *CPU, u *uop) {
		c.requireX87()
		c.awaitX87()
		x.Env = softfloat.Env{Rounding: softfloat.Rounding(x.Control >> 10 & 3), Unmasked: x.unmasked()}
		x.u, x.stackFault = u, false
		operation(x)
		x.IP, x.CS, x.Opcode = u.ip, c.Segs[CS].Selector, opcode
		if u.dst == nil {
			x.Operand, x.DS = u.offset(), c.Segs[u.window.segment].Selector
		}
	}
}

// X87Opcode returns the 11 bits by which an exception handler knows the instruction.
func X87Opcode(in *x86.Inst, mode x86.Mode) uint16 {
	code, _ := x86.Append(nil, in, mode) // it has just been decoded
	for i := range len(code) - 1 {
		if code[i]&0xF8 == 0xD8 {
			return uint16(code[i]&7)<<8 | uint16(code[i+1])
		}
	}
	return 0
}

func x87Operation(op x86.Op) func(*x87) {
	switch op {
	case x86.FLD, x86.FILD, x86.FBLD:
		return (*x87).load
	case x86.FST, x86.FSTP, x86.FIST, x86.FISTP, x86.FBSTP:
		return (*x87).store
	case x86.FLDZ:
		return loadConstant(softfloat.Value{})
	case x86.FLD1:
		return loadConstant(softfloat.One)
	case x86.FLDPI:
		return loadConstant(softfloat.Pi)
	case x86.FLDL2T:
		return loadConstant(softfloat.Log2Of10)
	case x86.FLDL2E:
		return loadConstant(softfloat.Log2OfE)
	case x86.FLDLG2:
		return loadConstant(softfloat.Log10Of2)
	case x86.FLDLN2:
		return loadConstant(softfloat.LnOf2)
	case x86.FXCH:
		return (*x87).exchange
	case x86.FCMOVB:
		return moveIf(x86.CondB)
	case x86.FCMOVE:
		return moveIf(x86.CondE)
	case x86.FCMOVBE:
		return moveIf(x86.CondBE)
	case x86.FCMOVU:
		return moveIf(x86.CondP)
	case x86.FCMOVNB:
		return moveIf(x86.CondAE)
	case x86.FCMOVNE:
		return moveIf(x86.CondNE)
	case x86.FCMOVNBE:
		return moveIf(x86.CondA)
	case x86.FCMOVNU:
		return moveIf(x86.CondNP)
	case x86.FFREE, x86.FFREEP:
		return func(x *x87) { x.report(); x.free(x.index); x.popAll() }
	case x86.FINCSTP:
		return func(x *x87) { x.report(); x.setTop(x.top() + 1) }
	case x86.FDECSTP:
		return func(x *x87) { x.report(); x.setTop(x.top() - 1) }
	case x86.FNOP:
		return func(*x87) {}
	default:
		return x87Calculation(op)
	}
}

// indefinite is what an invalid operation leaves when it is masked.
var indefinite = softfloat.Float80{Significand: 0xC000000000000000, SignExp: 0xFFFF}

// raw returns a register's bits. Reading an empty one is a stack fault.
func (x *x87) raw(i int) softfloat.Float80 {
	if x.empty(i) {
		x.Raised, x.stackFault = x.Raised|softfloat.Invalid, true
		return indefinite
	}
	return *x.ST(i)
}

// value returns a register, or for an empty one something of which every result is indefinite.
func (x *x87) value(i int) softfloat.Value {
	bits := x.raw(i)
	if !x.empty(i) {
		return softfloat.From80(bits)
	}
	var empty softfloat.Value
	empty.Class = softfloat.Unsupported
	return empty
}

// operand returns the operand in memory, or else the named register.
func (x *x87) operand() softfloat.Value {
	if x.u.dst != nil {
		return x.value(x.index)
	}
	bits := x.c.getDst(x.u)
	switch {
	case x.integer:
		return softfloat.FromInt(signExtend(bits, x.u.top))
	case x.u.size == 4:
		return softfloat.From32(uint32(bits))
	default:
		return softfloat.From64(bits)
	}
}

// overflows reports a stack fault if there is no room for a push.
func (x *x87) overflows() bool {
	if !x.empty(7) && !x.stackFault {
		x.Raised, x.stackFault, x.RoundedUp = softfloat.Invalid, true, true
	}
	return x.stackFault
}

// report puts the exceptions and C1 in the status word, and tells whether the
// instruction goes on: an unmasked fault in an operand leaves the stack alone.
func (x *x87) report() bool {
	stopped := x.Raised&x.Unmasked&softfloat.OperandFlags != 0
	if stopped {
		x.Raised, x.RoundedUp = x.Raised&softfloat.OperandFlags, x.RoundedUp && x.stackFault
	}
	x.Status = x.Status&^statusC1 | uint16(bit(x.RoundedUp))*statusC1 | uint16(bit(x.stackFault))*statusStackFault | uint16(x.Raised)
	if x.Raised&x.Unmasked != 0 {
		x.Status |= statusPending
	}
	return !stopped
}

func (x *x87) popAll() {
	for range x.pops {
		x.pop()
	}
}

// finish stores a result in a register, and pops.
func (x *x87) finish(i int, result softfloat.Float80) {
	if x.report() {
		x.set(i, result)
		x.popAll()
	}
}

func (x *x87) finishWithPush(result softfloat.Float80) {
	if x.overflows() {
		result = indefinite
	}
	if x.report() {
		x.push(result)
	}
}

func (x *x87) load() {
	u := x.u
	var image [float80Size]byte
	switch {
	case u.dst != nil:
		x.finishWithPush(x.raw(x.index))
	case u.in.Args[0].Size != float80Size:
		v := x.operand()
		x.finishWithPush(x.To80(v))
		if v.Denormal && !x.stackFault { // it is loaded even if that is unmasked
			x.Raised |= softfloat.DenormalOperand
			x.report()
		}
	case u.in.Op == x86.FBLD:
		x.c.loadBytes(u.window, u.offset(), image[:])
		x.finishWithPush(x.To80(softfloat.FromDecimal(image)))
	default:
		x.c.loadBytes(u.window, u.offset(), image[:])
		x.finishWithPush(getFloat80(image[:]))
	}
}

func loadConstant(constant softfloat.Value) func(*x87) {
	return func(x *x87) {
		quiet := x.Env // rounding a constant raises nothing
		x.finishWithPush(quiet.To80(constant))
	}
}

func (x *x87) store() {
	u := x.u
	if u.dst != nil {
		x.finish(x.index, x.raw(0))
		return
	}
	var image [float80Size]byte
	var bits uint64
	size := u.in.Args[0].Size
	switch {
	case u.in.Op == x86.FBSTP:
		image = x.ToDecimal(x.value(0))
	case size == float80Size:
		putFloat80(image[:], x.raw(0))
	case x.integer:
		bits = uint64(x.ToInt(x.value(0), int64(u.mask>>1)))
	case size == 4:
		bits = uint64(x.To32(x.value(0)))
	default:
		bits = x.To64(x.value(0))
	}
	switch {
	case x.Raised&x.Unmasked&^softfloat.Inexact != 0: // memory has no room for a result out of range
		x.c.checkWritable(u.window, u.offset(), uint64(size))
		x.Raised, x.RoundedUp = x.Raised&^softfloat.Inexact, false
		x.report()
		return
	case size == float80Size:
		x.c.storeBytes(u.window, u.offset(), image[:])
	default:
		x.c.setDst(u, bits)
	}
	x.report()
	x.popAll()
}

func (x *x87) exchange() {
	top, other := x.raw(0), x.raw(x.index)
	if x.report() {
		x.set(0, other)
		x.set(x.index, top)
	}
}

func moveIf(cond x86.Cond) func(*x87) {
	return func(x *x87) {
		result, source := x.raw(0), x.raw(x.index)
		switch {
		case x.stackFault:
			x.finish(0, indefinite)
		case x.c.holds(cond):
			x.set(0, source)
		default:
			x.set(0, result)
		}
	}
}
