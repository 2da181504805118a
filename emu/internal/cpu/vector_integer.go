package cpu

import "example.com/bootlab/asm/x86"

// lanes divides 64 bits into elements, so that one operation on a uint64 serves them all.
type lanes struct {
	tops uint64 // the top bit of each element
	bits uint
}

const byteTops = 0x8080808080808080

var (
	byteLanes  = lanes{byteTops, 8}
	wordLanes  = lanes{0x8000800080008000, 16}
	dwordLanes = lanes{0x8000000080000000, 32}
	qwordLanes = lanes{0x8000000000000000, 64}
)

// halfOp is an operation on 64 bits of each operand.
type halfOp func(l lanes, a, b uint64) uint64

type packedRow struct {
	lanes *lanes
	op    halfOp
}

var packedOperations = [x86.NumOps]packedRow{
	x86.PADDB: {&byteLanes, lanes.add}, x86.PADDW: {&wordLanes, lanes.add},
	x86.PADDD: {&dwordLanes, lanes.add}, x86.PADDQ: {&qwordLanes, lanes.add},
	x86.PSUBB: {&byteLanes, lanes.sub}, x86.PSUBW: {&wordLanes, lanes.sub},
	x86.PSUBD: {&dwordLanes, lanes.sub}, x86.PSUBQ: {&qwordLanes, lanes.sub},

	x86.PADDSB: {&byteLanes, lanes.addSigned}, x86.PADDSW: {&wordLanes, lanes.addSigned},
	x86.PSUBSB: {&byteLanes, lanes.subSigned}, x86.PSUBSW: {&wordLanes, lanes.subSigned},
	x86.PADDUSB: {&byteLanes, lanes.addUnsigned}, x86.PADDUSW: {&wordLanes, lanes.addUnsigned},
	x86.PSUBUSB: {&byteLanes, lanes.subUnsigned}, x86.PSUBUSW: {&wordLanes, lanes.subUnsigned},

	x86.PCMPEQB: {&byteLanes, lanes.equal}, x86.PCMPEQW: {&wordLanes, lanes.equal}, x86.PCMPEQD: {&dwordLanes, lanes.equal},
	x86.PCMPGTB: {&byteLanes, lanes.greater}, x86.PCMPGTW: {&wordLanes, lanes.greater}, x86.PCMPGTD: {&dwordLanes, lanes.greater},
	x86.PMINUB: {&byteLanes, lanes.minUnsigned}, x86.PMAXUB: {&byteLanes, lanes.maxUnsigned},
	x86.PMINSW: {&wordLanes, lanes.minSigned}, x86.PMAXSW: {&wordLanes, lanes.maxSigned},
	x86.PAVGB: {&byteLanes, lanes.average}, x86.PAVGW: {&wordLanes, lanes.average},
	x86.PSADBW: {&byteLanes, lanes.sumOfDistances},

	x86.PMULLW: {&wordLanes, lanes.mulLow}, x86.PMULHW: {&wordLanes, lanes.mulHighSigned},
	x86.PMULHUW: {&wordLanes, lanes.mulHighUnsigned}, x86.PMADDWD: {&dwordLanes, lanes.mulAndAdd},
	x86.PMULUDQ: {&qwordLanes, lanes.mulDwords},
}

// packedShifts take one count, the low half of their source, for all elements.
var packedShifts = [x86.NumOps]packedRow{
	x86.PSLLW: {&wordLanes, lanes.left}, x86.PSLLD: {&dwordLanes, lanes.left}, x86.PSLLQ: {&qwordLanes, lanes.left},
	x86.PSRLW: {&wordLanes, lanes.right}, x86.PSRLD: {&dwordLanes, lanes.right}, x86.PSRLQ: {&qwordLanes, lanes.right},
	x86.PSRAW: {&wordLanes, lanes.rightSigned}, x86.PSRAD: {&dwordLanes, lanes.rightSigned},
}

func packedInteger(in *x86.Inst) vectorOp {
	switch in.Op {
	case x86.PAND:
		return func(_ *CPU, a, b vector) vector { return vector{a.lo & b.lo, a.hi & b.hi} }
	case x86.PANDN, x86.ANDNPS, x86.ANDNPD:
		return func(_ *CPU, a, b vector) vector { return vector{b.lo &^ a.lo, b.hi &^ a.hi} }
	case x86.POR:
		return func(_ *CPU, a, b vector) vector { return vector{a.lo | b.lo, a.hi | b.hi} }
	case x86.PXOR:
		return func(_ *CPU, a, b vector) vector { return vector{a.lo ^ b.lo, a.hi ^ b.hi} }
	}
	packed := packedOperations[in.Op]
	if packed.op != nil {
		l, op := *packed.lanes, packed.op
		return func(_ *CPU, a, b vector) vector { return vector{op(l, a.lo, b.lo), op(l, a.hi, b.hi)} }
	}
	row := packedShifts[in.Op]
	if row.op != nil {
		l, op := *row.lanes, row.op
		return func(_ *CPU, a, b vector) vector { return vector{op(l, a.lo, b.lo), op(l, a.hi, b.lo)} }
	}
	return nil
}

func (l lanes) ones() uint64 { return l.tops >> ((l.bits - 1) & 63) }

// fill sets all bits of the elements whose top bit is set, and clears the others.
func (l lanes) fill(x uint64) uint64 {
	x &= l.tops
	return x<<1 - x>>((l.bits-1)&63)
}

func blend(mask, ifSet, ifClear uint64) uint64 { return ifSet&mask | ifClear&^mask }

// add and sub leave the top bits out, so that no carry crosses into the next element.
func (l lanes) add(a, b uint64) uint64 { return (a&^l.tops + b&^l.tops) ^ (a^b)&l.tops }
func (l lanes) sub(a, b uint64) uint64 { return ((a | l.tops) - b&^l.tops) ^ ^(a^b)&l.tops }

func (l lanes) below(a, b uint64) uint64   { return l.fill(borrowsOfDifference(a, b, l.sub(a, b))) }
func (l lanes) greater(a, b uint64) uint64 { return l.below(b^l.tops, a^l.tops) }
func (l lanes) equal(a, b uint64) uint64   { return ^l.fill((a ^ b) | ((a^b)&^l.tops + ^l.tops)) }

func (l lanes) addUnsigned(a, b uint64) uint64 {
	sum := l.add(a, b)
	return sum | l.fill(carriesOfSum(a, b, sum))
}

func (l lanes) subUnsigned(a, b uint64) uint64 { return l.sub(a, b) &^ l.below(a, b) }

// saturate replaces each result that overflowed with the limit on the side of a.
func (l lanes) saturate(a, result, overflows uint64) uint64 {
	return blend(l.fill(overflows), ^l.tops^l.fill(a), result)
}

func (l lanes) addSigned(a, b uint64) uint64 {
	sum := l.add(a, b)
	return l.saturate(a, sum, (a^sum)&(b^sum))
}

func (l lanes) subSigned(a, b uint64) uint64 {
	difference := l.sub(a, b)
	return l.saturate(a, difference, (a^b)&(a^difference))
}

func (l lanes) minUnsigned(a, b uint64) uint64 { return blend(l.below(a, b), a, b) }
func (l lanes) maxUnsigned(a, b uint64) uint64 { return blend(l.below(a, b), b, a) }
func (l lanes) minSigned(a, b uint64) uint64   { return blend(l.greater(a, b), b, a) }
func (l lanes) maxSigned(a, b uint64) uint64   { return blend(l.greater(a, b), a, b) }
func (l lanes) average(a, b uint64) uint64     { return (a | b) - (a^b)>>1&^l.tops }

func (l lanes) sumOfDistances(a, b uint64) uint64 {
	const lowBytes = 0x00FF00FF00FF00FF
	distances := l.subUnsigned(a, b) | l.subUnsigned(b, a)
	return (distances&lowBytes + distances>>8&lowBytes) * wordLanes.ones() >> 48
}

// each applies f to the elements in turn; f sees others above its own.
func (l lanes) each(a, b uint64, f func(a, b uint64) uint64) (result uint64) {
	for shift := uint(0); shift < 64; shift += l.bits {
		result |= f(a>>shift, b>>shift) & (1<<l.bits - 1) << shift
	}
	return result
}

func wordProduct(a, b uint64) uint64 { return uint64(int64(int16(a)) * int64(int16(b))) }

func (lanes) mulLow(a, b uint64) uint64 {
	const w0, w1, w2, w3 = 0xFFFF, 0xFFFF << 16, 0xFFFF << 32, 0xFFFF << 48
	return a*b&w0 | a&w1*(b>>16)&w1 | a&w2*(b>>32)&w2 | a&w3*(b>>48)
}

func (l lanes) mulHighSigned(a, b uint64) uint64 {
	return l.each(a, b, func(a, b uint64) uint64 { return wordProduct(a, b) >> 16 })
}

func (l lanes) mulHighUnsigned(a, b uint64) uint64 {
	return l.each(a, b, func(a, b uint64) uint64 { return a & 0xFFFF * (b & 0xFFFF) >> 16 })
}

func (l lanes) mulAndAdd(a, b uint64) uint64 {
	return l.each(a, b, func(a, b uint64) uint64 { return wordProduct(a, b) + wordProduct(a>>16, b>>16) })
}

func (lanes) mulDwords(a, b uint64) uint64 { return a & lowDword * (b & lowDword) }

// kept has the bits of each element that a shift to the right leaves in use.
func (l lanes) kept(count uint64) uint64 { return (uint64(1)<<l.bits - 1) >> count * l.ones() }

func (l lanes) left(a, count uint64) uint64  { return a & l.kept(count) << count }
func (l lanes) right(a, count uint64) uint64 { return a >> count & l.kept(count) }

func (l lanes) rightSigned(a, count uint64) uint64 { return blend(l.kept(count), a>>count, l.fill(a)) }
