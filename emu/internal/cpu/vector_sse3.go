package cpu

import (
	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu/internal/softfloat"
)

// sse3 has the duplicating moves, and the arithmetic that mixes lanes or operations.
func sse3(in *x86.Inst) vectorOp {
	const twice = 1<<32 + 1
	switch in.Op {
	case x86.MOVDDUP:
		return func(_ *CPU, _, b vector) vector { return vector{b.lo, b.lo} }
	case x86.MOVSLDUP:
		return func(_ *CPU, _, b vector) vector { return vector{b.lo & lowDword * twice, b.hi & lowDword * twice} }
	case x86.MOVSHDUP:
		return func(_ *CPU, _, b vector) vector { return vector{b.lo >> 32 * twice, b.hi >> 32 * twice} }
	case x86.HADDPS:
		return horizontal(softfloat.Add32, packedSingle)
	case x86.HADDPD:
		return horizontal(softfloat.Add64, packedDouble)
	case x86.HSUBPS:
		return horizontal(softfloat.Sub32, packedSingle)
	case x86.HSUBPD:
		return horizontal(softfloat.Sub64, packedDouble)
	case x86.ADDSUBPS:
		return alternating([2]softfloat.Lane{softfloat.Sub32, softfloat.Add32}, packedSingle)
	case x86.ADDSUBPD:
		return alternating([2]softfloat.Lane{softfloat.Sub64, softfloat.Add64}, packedDouble)
	default:
		return nil
	}
}

// horizontal combines neighbouring elements, first the destination's and then the source's.
func horizontal(lane softfloat.Lane, shape floatShape) vectorOp {
	combine, half := eachLane(lane, shape, shape.bits, false), shape.count/2
	return func(c *CPU, a, b vector) vector {
		var even, odd vector
		for i := range shape.count {
			from := [...]vector{a, b}[i/half]
			even = even.withLane(i, shape.bits, from.lane(i%half*2, shape.bits))
			odd = odd.withLane(i, shape.bits, from.lane(i%half*2+1, shape.bits))
		}
		return combine(c, even, odd)
	}
}

// alternating has one operation for the even elements, and one for the odd.
func alternating(lanes [2]softfloat.Lane, shape floatShape) vectorOp {
	return func(c *CPU, a, b vector) (result vector) {
		var raised softfloat.Flags
		for i := range shape.count {
			value, flags := lanes[i%2](a.lane(i, shape.bits), b.lane(i, shape.bits), softfloat.MXCSR(c.MXCSR))
			result = result.withLane(i, shape.bits, value)
			raised |= flags
		}
		c.noteSSE(raised)
		return result
	}
}
