package softfloat

import "math/bits"

// Remainder is one step of fprem, or with nearest of fprem1. Once it is
// complete, the quotient's low bits are known.
func (e *Env) Remainder(a, b Value, nearest bool) (remainder Value, quotient uint64, complete bool) {
	switch {
	case a.IsNaN() || b.IsNaN():
		return e.propagate(a, b), 0, true
	case a.Class == Infinite || b.Class == Zero:
		return e.invalid(), 0, true
	}
	e.noteDenormal(a, b)
	gap := a.exp - b.exp
	if a.Class == Zero || b.Class == Infinite || gap < -1 {
		return a, 0, true
	}
	complete = gap < 64
	if !complete { // a step takes 32 to 63 bits off
		gap = gap&31 | 32
	}
	remainder = a
	if gap >= 0 {
		var left uint64
		quotient, left = bits.Div64(a.hi>>(64-gap), a.hi<<gap, b.hi)
		remainder = normalize(a.Negative, a.exp-gap, left, 0)
	}
	order := compareMagnitudes(remainder.scaled(1), b)
	if nearest && complete && (order > 0 || order == 0 && quotient&1 != 0) {
		remainder, quotient = sum(remainder, b.withSign(!a.Negative)), quotient+1
	}
	return remainder, quotient, complete
}

// Scale returns a * 2^b, with b cut to a whole number.
func (e *Env) Scale(a, b Value) Value {
	switch {
	case a.IsNaN() || b.IsNaN():
		return e.propagate(a, b)
	case b.Class == Infinite && (a.Class == Zero && !b.Negative || a.Class == Infinite && b.Negative):
		return e.invalid()
	}
	e.noteDenormal(a, b)
	switch {
	case a.Class != Finite || b.Class == Zero:
		return a
	case b.Class == Infinite && b.Negative:
		return zero(a.Negative)
	case b.Class == Infinite:
		return infinity(a.Negative)
	}
	const outOfRange = 20 // 2^20 overflows or underflows anything
	power := int32(b.hi >> uint(63-min(b.exp, outOfRange)))
	if b.Negative {
		power = -power
	}
	return a.scaled(power)
}

// Extract splits v into its exponent and a significand from 1 up to 2.
func (e *Env) Extract(v Value) (exponent, significand Value) {
	switch v.Class {
	case Zero:
		e.Raised |= DivideByZero
		return infinity(true), v
	case Infinite:
		return infinity(false), v
	case Finite:
		e.noteDenormal(v, v)
		return FromInt(int64(v.exp)), v.scaled(-v.exp)
	default:
		v = e.propagate(v, v)
		return v, v
	}
}

// Packed decimal numbers have 18 digits, lowest first, and then a byte for the sign.
const (
	decimalBytes = 9
	decimalLimit = 999_999_999_999_999_999
)

// FromDecimal converts a packed decimal number.
func FromDecimal(packed [10]byte) Value {
	var n int64
	for i := decimalBytes - 1; i >= 0; i-- {
		n = n*100 + int64(packed[i]>>4)*10 + int64(packed[i]&0xF)
	}
	return FromInt(n).withSign(packed[decimalBytes]&0x80 != 0)
}

// ToDecimal rounds v to a packed decimal number.
func (e *Env) ToDecimal(v Value) (packed [10]byte) {
	n := e.ToInt(v, decimalLimit)
	n = max(n, -n)
	if n > decimalLimit {
		e.Raised, e.RoundedUp = e.Raised&^Inexact|Invalid, false
		return [10]byte{7: 0xC0, 0xFF, 0xFF}
	}
	for i := range decimalBytes {
		packed[i] = byte(n/10%10<<4 | n%10)
		n /= 100
	}
	if v.Negative {
		packed[decimalBytes] = 0x80
	}
	return packed
}
