package amd64

import (
	"math/bits"

	"example.com/bootlab/asm/x86"
	"example.com/bootlab/tools/internal/lang/stage4/object"
	"example.com/bootlab/tools/internal/lang/stage4/syntax"
)

// operate computes "left op right" into r. Right uses neither r nor rax, and
// may be a constant of any size.
func (g *generator) operate(r register, left x86.Arg, op syntax.Operator, right x86.Arg) x86.Arg {
	constant := right.Kind == x86.ImmArg
	switch {
	case op == syntax.ShiftLeft || op == syntax.ShiftRight:
		g.shift(r, left, op, right)
	case op == syntax.Divide || op == syntax.Remainder:
		g.move(r, g.divide(left, op, right))
	case op == syntax.Multiply:
		g.multiply(r, left, right)
	case op == syntax.Add && left.Kind == x86.RegArg && left != reg(r) && right.Kind == x86.RegArg:
		sum := object.Memory(left.Reg, 0, 0)
		sum.Index = right.Reg
		g.code.Emit(x86.LEA, reg(r), sum)
	case op == syntax.Add && left.Kind == x86.RegArg && left != reg(r) && constant && fitsImmediate(right.Value):
		g.code.Emit(x86.LEA, reg(r), object.Memory(left.Reg, right.Value, 0))
	default:
		g.code.Emit(object.Instruction(op), g.move(r, left), g.encodable(right))
	}
	return reg(r)
}

// encodable moves a constant that is too large for an instruction into rcx.
func (g *generator) encodable(right x86.Arg) x86.Arg {
	if right.Kind == x86.ImmArg && !fitsImmediate(right.Value) {
		return g.move(rcx, right)
	}
	return right
}

// notConstant moves any constant into rcx.
func (g *generator) notConstant(right x86.Arg) x86.Arg {
	if right.Kind == x86.ImmArg {
		return g.move(rcx, right)
	}
	return right
}

func (g *generator) shift(r register, left x86.Arg, op syntax.Operator, count x86.Arg) {
	instruction := x86.SHL
	if op == syntax.ShiftRight {
		instruction = x86.SHR
	}
	if count.Kind != x86.ImmArg {
		g.move(rcx, count)
		g.code.Emit(instruction, g.move(r, left), narrow(rcx, 1))
		return
	}
	g.move(r, left)
	if count.Value&63 != 0 {
		g.code.Emit(instruction, reg(r), object.Immediate(count.Value&63))
	}
}

// powerOfTwo returns n if arg is the positive constant 1<<n.
func powerOfTwo(arg x86.Arg) (n int64, ok bool) {
	v := uint64(arg.Value)
	return int64(bits.TrailingZeros64(v)), arg.Kind == x86.ImmArg && arg.Value > 0 && v&(v-1) == 0
}

func (g *generator) multiply(r register, left, right x86.Arg) {
	n, isPower := powerOfTwo(right)
	switch {
	case g.highHalfSeen[g.at]:
		g.move(rax, left)
		g.code.Emit(x86.IMUL, g.notConstant(right))
		g.move(r, reg(rax))
	case isPower:
		g.shift(r, left, syntax.ShiftLeft, object.Immediate(n))
	case right.Kind == x86.ImmArg && fitsImmediate(right.Value) && left.Kind != x86.ImmArg:
		g.code.Emit(x86.IMUL, reg(r), left, right)
	default:
		g.code.Emit(x86.IMUL, g.move(r, left), g.notConstant(right))
	}
}

// divide returns the scratch register that holds the quotient or remainder.
func (g *generator) divide(left x86.Arg, op syntax.Operator, right x86.Arg) x86.Arg {
	if right.Kind != x86.ImmArg || right.Value < 2 || g.highHalfSeen[g.at] {
		g.move(rax, left)
		g.code.Emit(x86.CWD)
		g.code.Emit(x86.IDIV, g.notConstant(right))
		if op == syntax.Remainder {
			return reg(rdx)
		}
		return reg(rax)
	}
	dividend := g.move(rcx, left)
	g.quotientOfRCX(right.Value)
	if op == syntax.Divide {
		return reg(rdx)
	}
	if fitsImmediate(right.Value) {
		g.code.Emit(x86.IMUL, reg(rdx), reg(rdx), right)
	} else {
		g.code.Emit(x86.IMUL, reg(rdx), g.move(rax, right))
	}
	g.code.Emit(x86.SUB, dividend, reg(rdx))
	return dividend
}

// quotientOfRCX leaves rcx / divisor in rdx, for a divisor of 2 or more, by the
// method of Granlund and Montgomery's "Division by Invariant Integers using
// Multiplication".
func (g *generator) quotientOfRCX(divisor int64) {
	sign := object.Immediate(63)
	if n, ok := powerOfTwo(object.Immediate(divisor)); ok {
		// Adding divisor-1 to a negative number makes the shift truncate.
		g.code.Emit(x86.SAR, g.move(rdx, reg(rcx)), sign)
		g.code.Emit(x86.SHR, reg(rdx), object.Immediate(64-n))
		g.code.Emit(x86.ADD, reg(rdx), reg(rcx))
		g.code.Emit(x86.SAR, reg(rdx), object.Immediate(n))
		return
	}
	shift := bits.Len64(uint64(divisor)) - 1
	reciprocal, _ := bits.Div64(1<<shift, 0, uint64(divisor))
	// The multiplier has its top bit set, so imul takes it as 2^64 too small.
	g.move(rax, object.Immediate(int64(reciprocal+1)))
	g.code.Emit(x86.IMUL, reg(rcx))
	g.code.Emit(x86.ADD, reg(rdx), reg(rcx))
	g.code.Emit(x86.SAR, reg(rdx), object.Immediate(int64(shift)))
	g.code.Emit(x86.SAR, g.move(rax, reg(rcx)), sign)
	g.code.Emit(x86.SUB, reg(rdx), reg(rax))
}
