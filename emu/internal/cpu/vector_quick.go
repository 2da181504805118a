package cpu

import (
	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu/internal/softfloat"
)

// The SSE instructions that compilers and C libraries use most have handlers of
// their own, which do not look at the kinds of their operands as they run.

// quickVectors serve an XMM register as the first operand, and find the second behind src.
var quickVectors = [x86.NumOps]handler{
	x86.PXOR: (*CPU).pxor, x86.XORPS: (*CPU).pxor, x86.XORPD: (*CPU).pxor,
	x86.PAND: (*CPU).pand, x86.ANDPS: (*CPU).pand, x86.ANDPD: (*CPU).pand,
	x86.POR: (*CPU).por, x86.ORPS: (*CPU).por, x86.ORPD: (*CPU).por,
	x86.PCMPEQB: (*CPU).pcmpeqb, x86.PMINUB: (*CPU).pminub, x86.PADDD: (*CPU).paddd, x86.PADDQ: (*CPU).paddq,
	x86.ADDSD: (*CPU).addsd, x86.SUBSD: (*CPU).subsd, x86.MULSD: (*CPU).mulsd,
	x86.ADDPD: (*CPU).addpd, x86.MULPD: (*CPU).mulpd, x86.CVTSI2SD: (*CPU).cvtsi2sd,
}

func quickVector(op x86.Op) handler {
	switch {
	case quickVectors[op] != nil:
		return quickVectors[op]
	case op == x86.COMISS, op == x86.COMISD, op == x86.UCOMISS, op == x86.UCOMISD:
		return compareIntoFlags(op)
	}
	return scalarArithmetic(op)
}

// bindQuickVector returns such a handler, or nil.
func bindQuickVector(u *uop) handler {
	in := &u.in
	if namesClass(in, x86.MMX) {
		return nil
	}
	toXMM, narrowMove := in.Args[0].Reg.Class() == x86.XMM, in.Op == x86.MOVD || in.Op == x86.MOVQ
	scalarMove := narrowMove || in.Op == x86.MOVSS || in.Op == x86.MOVSD
	run := quickVector(in.Op)
	switch {
	case scalarMove && u.src == nil:
		return (*CPU).loadScalar
	case scalarMove && u.dst == nil:
		return (*CPU).storeScalar
	case narrowMove && toXMM:
		return (*CPU).moveToXMM
	case narrowMove:
		return (*CPU).moveFromXMM
	case in.Op == x86.PMOVMSKB:
		return (*CPU).pmovmskb
	case run == nil || u.src != nil:
		return run
	default:
		return withLoadedSource(u, run)
	}
}

// withLoadedSource copies a source in memory to a place of its own, at which it points src.
func withLoadedSource(u *uop, run handler) handler {
	source := new(vector)
	u.src = &source.lo
	if u.in.Args[1].Size == vectorSize {
		return func(c *CPU, u *uop) {
			c.requireSSE()
			*source = c.loadVector(u.window, c.alignedOffset(u))
			run(c, u)
		}
	}
	return func(c *CPU, u *uop) {
		c.requireSSE()
		source.lo = c.load(u.window, u.offset(), u.srcSize)
		run(c, u)
	}
}

func (c *CPU) loadScalar(u *uop) {
	c.requireSSE()
	*asVector(u.dst) = vector{lo: c.load(u.window, u.offset(), u.srcSize)}
}

func (c *CPU) storeScalar(u *uop) {
	c.requireSSE()
	c.store(u.window, u.offset(), u.size, *u.src)
}

func (c *CPU) moveToXMM(u *uop) {
	c.requireSSE()
	*asVector(u.dst) = vector{lo: *u.src & maskOf(u.srcSize)}
}

func (c *CPU) moveFromXMM(u *uop) {
	c.requireSSE()
	*u.dst = *u.src & u.mask
}

func (c *CPU) pmovmskb(u *uop) {
	c.requireSSE()
	b := asVector(u.src)
	*u.dst = byteSigns(b.lo) | byteSigns(b.hi)<<8
}

func (u *uop) vectors() (a, b *vector) { return asVector(u.dst), asVector(u.src) }

func (c *CPU) pxor(u *uop) {
	c.requireSSE()
	a, b := u.vectors()
	a.lo, a.hi = a.lo^b.lo, a.hi^b.hi
}

func (c *CPU) pand(u *uop) {
	c.requireSSE()
	a, b := u.vectors()
	a.lo, a.hi = a.lo&b.lo, a.hi&b.hi
}

func (c *CPU) por(u *uop) {
	c.requireSSE()
	a, b := u.vectors()
	a.lo, a.hi = a.lo|b.lo, a.hi|b.hi
}

func (c *CPU) pcmpeqb(u *uop) {
	c.requireSSE()
	a, b := u.vectors()
	l := lanes{byteTops, 8}
	a.lo, a.hi = l.equal(a.lo, b.lo), l.equal(a.hi, b.hi)
}

func (c *CPU) pminub(u *uop) {
	c.requireSSE()
	a, b := u.vectors()
	l := lanes{byteTops, 8}
	a.lo, a.hi = blend(l.below(a.lo, b.lo), a.lo, b.lo), blend(l.below(a.hi, b.hi), a.hi, b.hi)
}

func (c *CPU) paddd(u *uop) {
	c.requireSSE()
	a, b := u.vectors()
	a.lo, a.hi = dwordLanes.add(a.lo, b.lo), dwordLanes.add(a.hi, b.hi)
}

func (c *CPU) paddq(u *uop) {
	c.requireSSE()
	a, b := u.vectors()
	a.lo, a.hi = a.lo+b.lo, a.hi+b.hi
}

func (c *CPU) addsd(u *uop) {
	c.requireSSE()
	result, raised := softfloat.Add64(*u.dst, *u.src, softfloat.MXCSR(c.MXCSR))
	c.noteSSE(raised)
	*u.dst = result
}

func (c *CPU) subsd(u *uop) {
	c.requireSSE()
	result, raised := softfloat.Sub64(*u.dst, *u.src, softfloat.MXCSR(c.MXCSR))
	c.noteSSE(raised)
	*u.dst = result
}

func (c *CPU) mulsd(u *uop) {
	c.requireSSE()
	result, raised := softfloat.Mul64(*u.dst, *u.src, softfloat.MXCSR(c.MXCSR))
	c.noteSSE(raised)
	*u.dst = result
}

func (c *CPU) addpd(u *uop) {
	c.requireSSE()
	a, b := u.vectors()
	lo, loRaised := softfloat.Add64(a.lo, b.lo, softfloat.MXCSR(c.MXCSR))
	hi, hiRaised := softfloat.Add64(a.hi, b.hi, softfloat.MXCSR(c.MXCSR))
	c.noteSSE(loRaised | hiRaised)
	a.lo, a.hi = lo, hi
}

func (c *CPU) mulpd(u *uop) {
	c.requireSSE()
	a, b := u.vectors()
	lo, loRaised := softfloat.Mul64(a.lo, b.lo, softfloat.MXCSR(c.MXCSR))
	hi, hiRaised := softfloat.Mul64(a.hi, b.hi, softfloat.MXCSR(c.MXCSR))
	c.noteSSE(loRaised | hiRaised)
	a.lo, a.hi = lo, hi
}

func (c *CPU) cvtsi2sd(u *uop) {
	c.requireSSE()
	result, raised := softfloat.Int64To64(0, uint64(signExtend(*u.src, topOf(u.srcSize))), softfloat.MXCSR(c.MXCSR))
	c.noteSSE(raised)
	*u.dst = result
}
