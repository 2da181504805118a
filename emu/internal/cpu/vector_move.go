package cpu

import "example.com/bootlab/asm/x86"

const lowDword = 1<<32 - 1

// wholeMove returns the handler of a move of 16 bytes.
func wholeMove(u *uop, aligned bool) handler {
	switch {
	case u.dst == nil && aligned:
		return func(c *CPU, u *uop) {
			c.requireSSE()
			c.storeVector(u.window, c.alignedOffset(u), *asVector(u.src))
		}
	case u.dst == nil:
		return func(c *CPU, u *uop) {
			c.requireSSE()
			c.storeVector(u.window, u.offset(), *asVector(u.src))
		}
	case u.src == nil && !aligned:
		return func(c *CPU, u *uop) {
			c.requireSSE()
			*asVector(u.dst) = c.loadVector(u.window, u.offset())
		}
	case u.src == nil:
		return func(c *CPU, u *uop) {
			c.requireSSE()
			*asVector(u.dst) = c.loadVector(u.window, c.alignedOffset(u))
		}
	}
	return func(c *CPU, u *uop) {
		c.requireSSE()
		a, b := u.vectors()
		a.lo, a.hi = b.lo, b.hi // by halves, as they were stored, so that the host can forward them
	}
}

// vectorMove has the moves of less than 16 bytes. To memory goes the low half of the result.
func vectorMove(in *x86.Inst) vectorOp {
	stores := in.Args[0].Kind == x86.MemArg
	op := in.Op
	switch {
	case op == x86.MOVD, op == x86.MOVQ, op == x86.MOVNTQ, op == x86.MOVQ2DQ, op == x86.MOVDQ2Q:
		return func(_ *CPU, _, b vector) vector { return vector{lo: b.lo} }
	case op == x86.MOVSS:
		return func(_ *CPU, a, b vector) vector { return vector{a.lo&^lowDword | b.lo&lowDword, a.hi} }
	case op == x86.MOVSD, op == x86.MOVLPS, op == x86.MOVLPD:
		return func(_ *CPU, a, b vector) vector { return vector{b.lo, a.hi} }
	case op == x86.MOVHLPS, (op == x86.MOVHPS || op == x86.MOVHPD) && stores:
		return func(_ *CPU, a, b vector) vector { return vector{b.hi, a.hi} }
	case op == x86.MOVLHPS, op == x86.MOVHPS, op == x86.MOVHPD, op == x86.UNPCKLPD, op == x86.PUNPCKLQDQ:
		return func(_ *CPU, a, b vector) vector { return vector{a.lo, b.lo} }
	case op == x86.UNPCKHPD, op == x86.PUNPCKHQDQ:
		return func(_ *CPU, a, b vector) vector { return vector{a.hi, b.hi} }
	case op == x86.PMOVMSKB:
		return func(_ *CPU, _, b vector) vector { return vector{lo: byteSigns(b.lo)} }
	case op == x86.MOVMSKPS:
		return func(_ *CPU, _, b vector) vector {
			return vector{lo: b.lo>>31&1 | b.lo>>63<<1 | b.hi>>31&1<<2 | b.hi>>63<<3}
		}
	case op == x86.MOVMSKPD:
		return func(_ *CPU, _, b vector) vector { return vector{lo: b.lo>>63 | b.hi>>63<<1} }
	}
	return nil
}

// byteSigns gathers the top bit of each byte: the product puts each in its place in the top byte.
func byteSigns(x uint64) uint64 { return x & byteTops * 0x0002040810204081 >> 56 }

func vectorShuffle(in *x86.Inst) vectorOp {
	order, mmx := uint(uint8(in.Args[2].Value)), namesClass(in, x86.MMX)
	word := order & 7
	if mmx {
		word &= 3
	}
	switch in.Op {
	case x86.PINSRW:
		return func(_ *CPU, a, b vector) vector { return a.withLane(word, 16, b.lo) }
	case x86.PEXTRW:
		return func(_ *CPU, _, b vector) vector { return vector{lo: b.lane(word, 16)} }
	case x86.PSHUFW, x86.PSHUFLW:
		return func(_ *CPU, _, b vector) vector { return vector{pickWords(b.lo, order), b.hi} }
	case x86.PSHUFHW:
		return func(_ *CPU, _, b vector) vector { return vector{b.lo, pickWords(b.hi, order)} }
	case x86.PSHUFD:
		return func(_ *CPU, _, b vector) vector { return vector{pickDwords(b, order), pickDwords(b, order>>4)} }
	case x86.SHUFPS:
		return func(_ *CPU, a, b vector) vector { return vector{pickDwords(a, order), pickDwords(b, order>>4)} }
	case x86.SHUFPD:
		return func(_ *CPU, a, b vector) vector { return vector{a.lane(order&1, 64), b.lane(order>>1&1, 64)} }
	case x86.PSLLDQ:
		return func(_ *CPU, a, b vector) vector {
			count := 8 * b.lo
			return vector{a.lo << count, a.hi<<count | a.lo>>(64-count) | a.lo<<(count-64)}
		}
	case x86.PSRLDQ:
		return func(_ *CPU, a, b vector) vector {
			count := 8 * b.lo
			return vector{a.lo>>count | a.hi<<(64-count) | a.hi>>(count-64), a.hi >> count}
		}
	case x86.PUNPCKLBW, x86.PUNPCKHBW:
		return unpack(8, in.Op == x86.PUNPCKHBW, mmx)
	case x86.PUNPCKLWD, x86.PUNPCKHWD:
		return unpack(16, in.Op == x86.PUNPCKHWD, mmx)
	case x86.PUNPCKLDQ, x86.UNPCKLPS:
		return unpack(32, false, mmx)
	case x86.PUNPCKHDQ, x86.UNPCKHPS:
		return unpack(32, true, mmx)
	case x86.PACKSSWB:
		return pack(16, -128, 127, mmx)
	case x86.PACKUSWB:
		return pack(16, 0, 255, mmx)
	case x86.PACKSSDW:
		return pack(32, -32768, 32767, mmx)
	default:
		return nil
	}
}

func pickWords(x uint64, order uint) (picked uint64) {
	for i := range 4 {
		picked |= x >> (order >> (2 * i) & 3 * 16) & 0xFFFF << (16 * i)
	}
	return picked
}

func pickDwords(v vector, order uint) uint64 { return v.lane(order&3, 32) | v.lane(order>>2&3, 32)<<32 }

// unpack interleaves the elements of one half of each operand.
func unpack(bits uint, high, mmx bool) vectorOp {
	return func(_ *CPU, a, b vector) vector {
		x, y := a.lo, b.lo
		switch {
		case high && mmx:
			x, y = x>>32, y>>32
		case high:
			x, y = a.hi, b.hi
		}
		return vector{spread(x&lowDword, bits) | spread(y&lowDword, bits)<<bits, spread(x>>32, bits) | spread(y>>32, bits)<<bits}
	}
}

// spread moves the elements of 32 bits apart, each into one of twice the width.
func spread(x uint64, bits uint) uint64 {
	if bits <= 16 {
		x = (x | x<<16) & 0x0000FFFF0000FFFF
	}
	if bits == 8 {
		x = (x | x<<8) & 0x00FF00FF00FF00FF
	}
	return x
}

// pack halves the width of signed elements, with saturation.
func pack(bits uint, lowest, highest int64, mmx bool) vectorOp {
	clamp := func(n int64) uint64 { return uint64(min(max(n, lowest), highest)) }
	narrowed := func(v vector) uint64 {
		half := func(x uint64) uint64 { return clamp(int64(int32(x)))&0xFFFF | clamp(int64(x)>>32)&0xFFFF<<16 }
		return half(v.lo) | half(v.hi)<<32
	}
	if bits == 16 {
		narrowed = func(v vector) (packed uint64) {
			for range 4 {
				packed = packed<<8 | clamp(int64(v.lo)>>48)&0xFF | clamp(int64(v.hi)>>48)&0xFF<<32
				v.lo, v.hi = v.lo<<16, v.hi<<16
			}
			return packed
		}
	}
	if mmx {
		return func(_ *CPU, a, b vector) vector { return vector{lo: narrowed(vector{a.lo, b.lo})} }
	}
	return func(_ *CPU, a, b vector) vector { return vector{narrowed(a), narrowed(b)} }
}

// maskedMove stores at [di] those bytes of the first operand whose twins in the second have their top bit set.
func (c *CPU) maskedMove(u *uop) {
	mmx := u.in.Op == x86.MASKMOVQ
	if mmx {
		c.requireMMX()
		c.awaitX87()
	} else {
		c.requireSSE()
	}
	data, mask := c.vectorRegister(u.in.Args[0].Reg), c.vectorRegister(u.in.Args[1].Reg)
	eachByte := func(use func(offset, value uint64)) {
		for i := range uint(vectorSize) {
			if mask.lane(i, 8)&0x80 != 0 {
				use((c.Regs[DI]+uint64(i))&u.addrMask, data.lane(i, 8))
			}
		}
	}
	eachByte(func(offset, _ uint64) { c.checkWritable(u.window, offset, 1) })
	eachByte(func(offset, value uint64) { c.store(u.window, offset, 1, value) })
	if mmx {
		c.enterMMX()
	}
}
