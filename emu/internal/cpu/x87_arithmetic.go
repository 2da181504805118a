package cpu

import (
	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu/internal/softfloat"
)

type binaryFloat func(e *softfloat.Env, a, b softfloat.Value) softfloat.Value

const signBit80 = 0x8000

func x87Calculation(op x86.Op) func(*x87) {
	type env = softfloat.Env
	switch op {
	case x86.FADD, x86.FADDP, x86.FIADD:
		return x87Arithmetic((*env).Add, false)
	case x86.FMUL, x86.FMULP, x86.FIMUL:
		return x87Arithmetic((*env).Mul, false)
	case x86.FSUB, x86.FSUBP, x86.FISUB:
		return x87Arithmetic((*env).Sub, false)
	case x86.FSUBR, x86.FSUBRP, x86.FISUBR:
		return x87Arithmetic((*env).Sub, true)
	case x86.FDIV, x86.FDIVP, x86.FIDIV:
		return x87Arithmetic((*env).Div, false)
	case x86.FDIVR, x86.FDIVRP, x86.FIDIVR:
		return x87Arithmetic((*env).Div, true)
	case x86.FSQRT:
		return func(x *x87) { x.finish(0, x.To80Precision(x.Sqrt(x.value(0)), x.precision())) }
	case x86.FRNDINT:
		return func(x *x87) { x.finish(0, new(env).To80(x.RoundToInteger(x.value(0)))) } // C1 tells of the first rounding
	case x86.F2XM1:
		return func(x *x87) { x.finish(0, x.To80(x.Exp2Minus1(x.value(0)))) }
	case x86.FYL2X:
		return ofTopTwo((*env).TimesLog2)
	case x86.FYL2XP1:
		return ofTopTwo((*env).TimesLog2Plus1)
	case x86.FPATAN:
		return ofTopTwo((*env).Atan2)
	case x86.FSCALE:
		return func(x *x87) { x.finish(0, x.To80(x.Scale(x.value(0), x.value(1)))) }
	case x86.FCHS, x86.FABS:
		return (*x87).changeSign
	case x86.FPREM, x86.FPREM1:
		return (*x87).remainder
	case x86.FXTRACT:
		return (*x87).extract
	case x86.FSIN, x86.FCOS, x86.FSINCOS, x86.FPTAN:
		return (*x87).trigonometry
	case x86.FCOM, x86.FCOMP, x86.FCOMPP, x86.FICOM, x86.FICOMP:
		return func(x *x87) { x.compare(x.operand(), false) }
	case x86.FUCOM, x86.FUCOMP, x86.FUCOMPP:
		return func(x *x87) { x.compare(x.operand(), true) }
	case x86.FTST:
		return func(x *x87) { x.compare(softfloat.Value{}, false) }
	case x86.FCOMI, x86.FCOMIP:
		return func(x *x87) { x.compareIntoFlags(false) }
	case x86.FUCOMI, x86.FUCOMIP:
		return func(x *x87) { x.compareIntoFlags(true) }
	case x86.FXAM:
		return (*x87).examine
	default:
		return nil
	}
}

// precision is the control word's number of bits for the four operations and the square root.
func (x *x87) precision() uint { return [...]uint{24, 64, 53, 64}[x.Control>>8&3] }

func x87Arithmetic(operation binaryFloat, reversed bool) func(*x87) {
	return func(x *x87) {
		a, b, target := x.value(0), x.operand(), 0
		args := &x.u.in.Args
		if args[1].Kind == x86.RegArg && args[0].Reg.Num() != 0 {
			a, b, target = b, a, x.index
		}
		if reversed {
			a, b = b, a
		}
		x.finish(target, x.To80Precision(operation(&x.Env, a, b), x.precision()))
	}
}

// ofTopTwo leaves function(st1, st0) in place of both.
func ofTopTwo(function binaryFloat) func(*x87) {
	return func(x *x87) { x.finish(1, x.To80(function(&x.Env, x.value(1), x.value(0)))) }
}

func (x *x87) changeSign() {
	result := x.raw(0)
	switch {
	case x.stackFault:
	case x.u.in.Op == x86.FCHS:
		result.SignExp ^= signBit80
	default:
		result.SignExp &^= signBit80
	}
	x.finish(0, result)
}

func (x *x87) setConditions(conditions uint16) {
	x.Status = x.Status&^(statusC0|statusC1|statusC2|statusC3) | conditions
}

func (x *x87) remainder() {
	rest, quotient, complete := x.Remainder(x.value(0), x.value(1), x.u.in.Op == x86.FPREM1)
	result := x.To80(rest)
	x.Status &^= statusC2
	if !x.report() {
		return
	}
	x.set(0, result)
	switch {
	case rest.IsNaN():
	case complete:
		x.setConditions(uint16(quotient&1*statusC1 | quotient>>1&1*statusC3 | quotient>>2&1*statusC0))
	default:
		x.setConditions(statusC2)
	}
}

// finishWithTwo replaces st0 and pushes another result.
func (x *x87) finishWithTwo(first, second softfloat.Value) {
	below, top := x.To80(first), x.To80(second)
	if x.overflows() {
		below, top = indefinite, indefinite
	}
	if x.report() {
		x.set(0, below)
		x.push(top)
	}
}

func (x *x87) extract() { x.finishWithTwo(x.Extract(x.value(0))) }

func (x *x87) trigonometry() {
	angle, op := x.value(0), x.u.in.Op
	x.Status &^= statusC2
	switch {
	case (op == x86.FPTAN || op == x86.FSINCOS) && x.overflows():
		x.finishWithTwo(softfloat.Value{}, softfloat.Value{})
	case softfloat.TooLargeAngle(angle):
		x.report()
		x.Status |= statusC2
	case op == x86.FPTAN:
		tangent := x.Tan(angle)
		if tangent.IsNaN() {
			x.finishWithTwo(tangent, tangent)
		} else {
			x.finishWithTwo(tangent, softfloat.One)
		}
	case op == x86.FSINCOS:
		x.finishWithTwo(x.SinCos(angle))
	case op == x86.FSIN:
		sin, _ := x.SinCos(angle)
		x.finish(0, x.To80(sin))
	default:
		_, cos := x.SinCos(angle)
		x.finish(0, x.To80(cos))
	}
}

// orderFlags gives ZF, PF and CF for a comparison. C3, C2 and C0 are the same bits, a byte higher.
var orderFlags = [...]uint32{softfloat.Less: FlagCF, softfloat.Equal: FlagZF, softfloat.Unordered: FlagZF | FlagPF | FlagCF}

func (x *x87) compare(other softfloat.Value, quiet bool) {
	x.setConditions(uint16(orderFlags[x.Compare(x.value(0), other, quiet)] << 8))
	if x.report() {
		x.popAll()
	}
}

func (x *x87) compareIntoFlags(quiet bool) {
	x.c.setArithmeticFlags(orderFlags[x.Compare(x.value(0), x.value(x.index), quiet)])
	c1 := x.Status & statusC1 * uint16(bit(!x.stackFault)) // chips leave it alone
	if x.report() {
		x.popAll()
	}
	x.Status |= c1
}

func (x *x87) examine() {
	v := softfloat.From80(*x.ST(0))
	class := [...]uint16{
		softfloat.Zero: statusC3, softfloat.Finite: statusC2, softfloat.Infinite: statusC2 | statusC0,
		softfloat.QuietNaN: statusC0, softfloat.SignalingNaN: statusC0, softfloat.Unsupported: 0,
	}[v.Class]
	switch {
	case x.empty(0):
		class = statusC3 | statusC0
	case v.Denormal:
		class = statusC3 | statusC2
	}
	x.setConditions(class | uint16(bit(v.Negative))*statusC1)
}
