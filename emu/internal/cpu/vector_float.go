package cpu

import (
	"slices"

	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu/internal/softfloat"
)

// floatShape tells which elements an SSE instruction works on.
type floatShape struct{ count, bits uint }

var (
	packedSingle, scalarSingle = floatShape{4, 32}, floatShape{1, 32}
	packedDouble, scalarDouble = floatShape{2, 64}, floatShape{1, 64}
)

// floatFamily is an operation's four instructions: ps, ss, pd and sd.
type floatFamily struct {
	ops            [4]x86.Op
	single, double softfloat.Lane
}

var floatFamilies = [...]floatFamily{
	{[4]x86.Op{x86.ADDPS, x86.ADDSS, x86.ADDPD, x86.ADDSD}, softfloat.Add32, softfloat.Add64},
	{[4]x86.Op{x86.SUBPS, x86.SUBSS, x86.SUBPD, x86.SUBSD}, softfloat.Sub32, softfloat.Sub64},
	{[4]x86.Op{x86.MULPS, x86.MULSS, x86.MULPD, x86.MULSD}, softfloat.Mul32, softfloat.Mul64},
	{[4]x86.Op{x86.DIVPS, x86.DIVSS, x86.DIVPD, x86.DIVSD}, softfloat.Div32, softfloat.Div64},
	{[4]x86.Op{x86.MINPS, x86.MINSS, x86.MINPD, x86.MINSD}, softfloat.Min32, softfloat.Min64},
	{[4]x86.Op{x86.MAXPS, x86.MAXSS, x86.MAXPD, x86.MAXSD}, softfloat.Max32, softfloat.Max64},
	{[4]x86.Op{x86.SQRTPS, x86.SQRTSS, x86.SQRTPD, x86.SQRTSD}, softfloat.Sqrt32, softfloat.Sqrt64},
	{[4]x86.Op{x86.RCPPS, x86.RCPSS}, softfloat.Reciprocal32, nil},
	{[4]x86.Op{x86.RSQRTPS, x86.RSQRTSS}, softfloat.ReciprocalSqrt32, nil},
}

func floatLane(op x86.Op) (softfloat.Lane, floatShape) {
	for _, family := range &floatFamilies {
		switch op {
		case family.ops[0]:
			return family.single, packedSingle
		case family.ops[1]:
			return family.single, scalarSingle
		case family.ops[2]:
			return family.double, packedDouble
		case family.ops[3]:
			return family.double, scalarDouble
		}
	}
	return nil, floatShape{}
}

// noteSSE adds to MXCSR's flags, and faults, before any result is stored, if one is unmasked.
func (c *CPU) noteSSE(raised softfloat.Flags) {
	const masksShift = 7
	if uint32(raised)&^(c.MXCSR>>masksShift&c.MXCSR) != 0 { // seldom: flags stay set
		c.noteNewSSE(raised)
	}
}

func (c *CPU) noteNewSSE(raised softfloat.Flags) {
	if raised&softfloat.MXCSR(c.MXCSR).Unmasked() != 0 {
		c.faultSSE(raised)
	}
	c.MXCSR |= uint32(raised)
}

func (c *CPU) faultSSE(raised softfloat.Flags) {
	unmasked := softfloat.MXCSR(c.MXCSR).Unmasked()
	if raised&unmasked&softfloat.OperandFlags != 0 {
		raised &= softfloat.OperandFlags
	}
	c.MXCSR |= uint32(raised)
	if c.CR4&CR4OSXMMEXCPT == 0 {
		c.raise(VectorUD, 0, "an unmasked SSE exception (%v) needs CR4.OSXMMEXCPT set", raised&unmasked)
	}
	c.raise(VectorXM, 0, "an unmasked SSE exception: %v", raised&unmasked)
}

func scalarArithmetic(op x86.Op) handler {
	lane, shape := floatLane(op)
	if shape.count != 1 {
		return nil
	}
	mask := uint64(1)<<shape.bits - 1
	return func(c *CPU, u *uop) {
		c.requireSSE()
		result, raised := lane(*u.dst&mask, *u.src&mask, softfloat.MXCSR(c.MXCSR))
		c.noteSSE(raised)
		*u.dst = *u.dst&^mask | result
	}
}

func packedFloat(in *x86.Inst) vectorOp {
	lane, shape := floatLane(in.Op)
	predicate := uint8(in.Args[2].Value)
	switch in.Op {
	case x86.CMPPS:
		lane, shape = compareLane(softfloat.Compare32, predicate), packedSingle
	case x86.CMPSS:
		lane, shape = compareLane(softfloat.Compare32, predicate), scalarSingle
	case x86.CMPPD:
		lane, shape = compareLane(softfloat.Compare64, predicate), packedDouble
	case x86.CMPSD:
		lane, shape = compareLane(softfloat.Compare64, predicate), scalarDouble
	}
	switch {
	case lane == nil:
		return nil
	case shape != packedDouble:
		return eachLane(lane, shape, shape.bits, true)
	}
	return func(c *CPU, a, b vector) vector {
		lo, loRaised := lane(a.lo, b.lo, softfloat.MXCSR(c.MXCSR))
		hi, hiRaised := lane(a.hi, b.hi, softfloat.MXCSR(c.MXCSR))
		c.noteSSE(loRaised | hiRaised)
		return vector{lo, hi}
	}
}

// eachLane turns elements of one shape into as many of resultBits. The rest of the destination is kept or cleared.
//
//go:noinline so that the calls within its result are inlined
func eachLane(lane softfloat.Lane, shape floatShape, resultBits uint, keepsRest bool) vectorOp {
	sourceMask, resultMask := uint64(1)<<shape.bits-1, uint64(1)<<resultBits-1
	switch {
	case shape.count == 1:
		return func(c *CPU, a, b vector) vector {
			value, raised := lane(a.lo&sourceMask, b.lo&sourceMask, softfloat.MXCSR(c.MXCSR))
			c.noteSSE(raised)
			if !keepsRest {
				a = vector{}
			}
			return vector{blend(resultMask, value, a.lo), a.hi}
		}
	case shape == packedSingle:
		return func(c *CPU, a, b vector) vector {
			m := softfloat.MXCSR(c.MXCSR)
			x0, raised0 := lane(a.lo&lowDword, b.lo&lowDword, m)
			x1, raised1 := lane(a.lo>>32, b.lo>>32, m)
			x2, raised2 := lane(a.hi&lowDword, b.hi&lowDword, m)
			x3, raised3 := lane(a.hi>>32, b.hi>>32, m)
			c.noteSSE(raised0 | raised1 | raised2 | raised3)
			return vector{x0&lowDword | x1<<32, x2&lowDword | x3<<32}
		}
	}
	return func(c *CPU, a, b vector) (result vector) {
		if keepsRest {
			result = a
		}
		var raised softfloat.Flags
		for i := range shape.count {
			value, flags := lane(a.lane(i, shape.bits), b.lane(i, shape.bits), softfloat.MXCSR(c.MXCSR))
			result, raised = result.withLane(i, resultBits, value), raised|flags
		}
		c.noteSSE(raised)
		return result
	}
}

type floatComparison func(a, b uint64, m softfloat.MXCSR, quiet bool) (softfloat.Order, softfloat.Flags)

// compareLane serves the predicates eq, lt, le and unord, and then their opposites.
func compareLane(compare floatComparison, predicate uint8) softfloat.Lane {
	const less, equal, unordered = 1 << softfloat.Less, 1 << softfloat.Equal, 1 << softfloat.Unordered
	holdsFor := [...]uint64{equal, less, less | equal, unordered}[predicate&3]
	quiet := holdsFor&less == 0
	if predicate&4 != 0 {
		holdsFor = ^holdsFor
	}
	return func(a, b uint64, m softfloat.MXCSR) (uint64, softfloat.Flags) {
		order, raised := compare(a, b, m, quiet)
		return -(holdsFor >> order & 1), raised
	}
}

func compareIntoFlags(op x86.Op) handler {
	compare, quiet := floatComparison(softfloat.Compare64), op == x86.UCOMISS || op == x86.UCOMISD
	if op == x86.COMISS || op == x86.UCOMISS {
		compare = softfloat.Compare32
	}
	return func(c *CPU, u *uop) {
		c.requireSSE()
		order, raised := compare(*u.dst, *u.src, softfloat.MXCSR(c.MXCSR), quiet)
		c.noteSSE(raised)
		c.setArithmeticFlags(orderFlags[order])
	}
}

func floatConversion(in *x86.Inst) vectorOp {
	twoSingles, to := floatShape{2, 32}, 8*uint(in.Args[0].Size)
	toInteger := func(shape floatShape, bits uint, truncating ...x86.Op) vectorOp {
		return eachLane(softfloat.ToInteger(shape.bits/8, bits/8, slices.Contains(truncating, in.Op)), shape, bits, false)
	}
	wide := in.Args[1].Size == 8
	switch in.Op {
	case x86.CVTSS2SD:
		return eachLane(softfloat.Widen, scalarSingle, 64, true)
	case x86.CVTPS2PD:
		return eachLane(softfloat.Widen, twoSingles, 64, false)
	case x86.CVTSD2SS:
		return eachLane(softfloat.Narrow, scalarDouble, 32, true)
	case x86.CVTPD2PS:
		return eachLane(softfloat.Narrow, packedDouble, 32, false)
	case x86.CVTSI2SS:
		if wide {
			return eachLane(softfloat.Int64To32, scalarDouble, 32, true)
		}
		return eachLane(softfloat.Int32To32, scalarSingle, 32, true)
	case x86.CVTPI2PS:
		return eachLane(softfloat.Int32To32, twoSingles, 32, true)
	case x86.CVTDQ2PS:
		return eachLane(softfloat.Int32To32, packedSingle, 32, false)
	case x86.CVTPI2PD, x86.CVTDQ2PD:
		return eachLane(softfloat.Int32To64, twoSingles, 64, false)
	case x86.CVTSS2SI, x86.CVTTSS2SI:
		return toInteger(scalarSingle, to, x86.CVTTSS2SI)
	case x86.CVTSD2SI, x86.CVTTSD2SI:
		return toInteger(scalarDouble, to, x86.CVTTSD2SI)
	case x86.CVTPS2PI, x86.CVTTPS2PI:
		return toInteger(twoSingles, 32, x86.CVTTPS2PI)
	case x86.CVTPS2DQ, x86.CVTTPS2DQ:
		return toInteger(packedSingle, 32, x86.CVTTPS2DQ)
	case x86.CVTPD2PI, x86.CVTTPD2PI, x86.CVTPD2DQ, x86.CVTTPD2DQ:
		return toInteger(packedDouble, 32, x86.CVTTPD2PI, x86.CVTTPD2DQ)
	default:
		return nil
	}
}
