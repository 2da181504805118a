package emu

import (
	"math"
	"strings"

	"example.com/bootlab/asm/x86"
)

// Values at the edges are where the mistakes are, so most of these are.

func (g generator) integer() uint64 {
	switch g.IntN(6) {
	case 0:
		return uint64(g.IntN(5) - 2)
	case 1:
		return pick[uint64](g, 1<<7, 1<<8, 1<<15, 1<<16, 1<<31, 1<<32, 1<<63) + uint64(g.IntN(3)-1)
	case 2:
		return g.Uint64() >> g.IntN(64)
	case 3:
		var n uint64
		for range 8 {
			n = n<<8 | pick[uint64](g, 0, 0, 1, 0x7F, 0x80, 0xFF, 0xFF)
		}
		return n
	}
	return g.Uint64()
}

// fraction returns 64 bits with long runs at either end, which make ties and carries.
func (g generator) fraction() uint64 {
	kept := pick(g, g.IntN(65), 23, 24, 25, 52, 53, 54)
	low := uint64(math.MaxUint64) >> kept
	return pick(g, 0, math.MaxUint64, g.Uint64(), g.Uint64(), g.Uint64()&^low, g.Uint64()&^low, g.Uint64()|low, low, ^low)
}

// exponent returns the field of a format whose bias is given.
func (g generator) exponent(bias int) uint64 {
	var power int
	switch g.IntN(12) {
	case 0:
		return 0
	case 1:
		return uint64(2*bias + 1)
	case 2:
		power = g.IntN(2*bias) - bias
	case 3:
		power = pick(g, 1, -1)*pick(g, bias, bias, bias/2, 127, 149, 1023, 1074) + g.IntN(5) - 2
	case 4:
		power = pick(g, 14, 15, 23, 24, 30, 31, 52, 53, 59, 62, 63, 64)
	case 5, 6:
		power = g.IntN(140) - 70
	default:
		power = g.IntN(8) - 4
	}
	return uint64(min(max(bias+power, 0), 2*bias))
}

func (g generator) single() uint64 { return g.Uint64N(2)<<31 | g.exponent(127)<<23 | g.fraction()>>41 }
func (g generator) double() uint64 { return g.Uint64N(2)<<63 | g.exponent(1023)<<52 | g.fraction()>>12 }

func (g generator) extended() (significand, signExp uint64) {
	significand, signExp = g.fraction()>>1, g.exponent(16383)
	if (signExp != 0) != g.oneIn(30) {
		significand |= 1 << 63
	}
	return significand, signExp | g.Uint64N(2)<<15
}

// lanes returns 64 bits of what the operation takes as its source.
func (g generator) lanes(op x86.Op) uint64 {
	name, _, _ := strings.Cut(op.String(), "2")
	switch {
	case strings.HasSuffix(name, "PS"), strings.HasSuffix(name, "SS"):
		return g.single()<<32 | g.single()
	case strings.HasSuffix(name, "PD"), strings.HasSuffix(name, "SD"):
		return g.double()
	case strings.HasPrefix(name, "PS") && g.oneIn(2): // a shift count
		return g.Uint64N(70)
	}
	return g.integer()
}

func (g generator) mxcsr() uint32 {
	const masks = 0x1F80
	return pick(g, masks, masks, masks|g.Uint32()&0xE040, masks|g.Uint32()&0xFFFF, g.Uint32()&0xFFC0)
}

func (g generator) fillState(in *instance) {
	s, op := &in.state, in.inst.Op
	s.Flags, s.MXCSR = g.Uint64()&0xCD5, g.mxcsr()
	for i := range s.Regs {
		s.Regs[i] = g.integer()
		s.XMM[i] = [2]uint64{g.lanes(op), g.lanes(op)}
	}
	for at := 0; at < len(s.Window); at += 8 {
		le.PutUint64(s.Window[at:], g.Uint64())
	}
	s.Control = pick(g, 0x37F, 0x7F|uint16(g.Uint32())&0xF00, 0x7F|uint16(g.Uint32())&0xF00, 0x40|uint16(g.Uint32())&0xF3F)
	s.Status = uint16(g.Uint32()) & 0x7F00
	if g.oneIn(8) {
		s.Status |= uint16(g.Uint32()) & pick(g, s.Control&0x7F, 0x7F)
	}
	below := uint16(1) << ((s.Status>>11 + 7) & 7)
	s.Tags = pick(g, 0xFF&^below, 0xFF&^below, 0xFF&^below, 0xFF&^below, uint16(g.IntN(256)))
	for i := range s.ST {
		if s.ST[i].Significand, s.ST[i].SignExp = g.extended(); !isX87(op) {
			s.ST[i].Significand = g.lanes(op)
		}
	}
	if g.oneIn(10) { // equal operands, or nearly
		s.ST[1] = s.ST[0]
		s.ST[1].Significand ^= g.Uint64N(2)
		for i := range s.XMM {
			s.XMM[i] = s.XMM[0]
			s.XMM[i][g.IntN(2)] ^= g.Uint64N(2) << g.IntN(64)
		}
	}
	// These two are defined only for small operands.
	if top := &s.ST[0]; op == x86.F2XM1 && top.SignExp&0x7FFF > 0x3FFE || op == x86.FYL2XP1 && top.SignExp&0x7FFF > 0x3FFC {
		top.SignExp = top.SignExp&0x8000 | 0x3FFC
	}
}

func (g generator) fillOperand(in *instance, operand []byte, size int) {
	op := in.inst.Op
	first, second := g.lanes(op), g.lanes(op)
	switch floating := isX87(op) && !strings.HasPrefix(op.String(), "FI"); {
	case op == x86.LDMXCSR:
		first = uint64(g.mxcsr() | pick[uint32](g, 0, 0, 0, 1<<20))
	case op == x86.FXRSTOR:
		le.PutUint32(operand[24:], g.mxcsr()|pick[uint32](g, 0, 0, 0, 1<<20))
	case op == x86.FBLD:
		first, second = g.Uint64()&0x7777777777777777>>(4*g.IntN(17)), pick[uint64](g, 0, 0x99, 0x8000, 0x8012)
	case op == x86.CMPXCHG || op == x86.CMPXCHG8B || op == x86.CMPXCHG16B:
		return
	case floating && size == 4:
		first = g.single()
	case floating && size == 8:
		first = g.double()
	case floating && size == 10:
		first, second = g.extended()
	}
	le.PutUint64(operand, first)
	le.PutUint64(operand[8:], second)
}
