package softfloat

import (
	"cmp"
	"math"
	"math/bits"
)

func (e *Env) invalid() Value {
	e.Raised |= Invalid
	return Indefinite()
}

// propagate gives the result of an operation with a NaN among its operands.
func (e *Env) propagate(a, b Value) Value {
	if a.Class == Unsupported || b.Class == Unsupported {
		return e.invalid()
	}
	if a.Class == SignalingNaN || b.Class == SignalingNaN {
		e.Raised |= Invalid
	}
	if !a.IsNaN() || b.IsNaN() && !e.FirstNaN && (b.hi > a.hi || b.hi == a.hi && !b.Negative) {
		a = b
	}
	a.hi, a.Class = a.hi|quietBit, QuietNaN
	return a
}

// noteDenormal comes after the checks for NaNs, invalid operands and division
// by zero, each of which hides a denormal operand.
func (e *Env) noteDenormal(a, b Value) {
	if a.Denormal || b.Denormal {
		e.Raised |= DenormalOperand
	}
}

// convert is a conversion's look at its operand: it reports a denormal.
func (e *Env) convert(v Value) Value {
	e.noteDenormal(v, v)
	return v
}

// Add returns a + b.
func (e *Env) Add(a, b Value) Value {
	switch {
	case a.IsNaN() || b.IsNaN():
		return e.propagate(a, b)
	case a.Class == Infinite && b.Class == Infinite && a.Negative != b.Negative:
		return e.invalid()
	}
	e.noteDenormal(a, b)
	switch {
	case a.Class == Infinite:
		return a
	case b.Class == Infinite:
		return b
	}
	total := sum(a, b)
	if total.Class == Zero && a.Negative != b.Negative {
		total.Negative = e.Rounding == Down
	}
	return total
}

// Sub returns a - b.
func (e *Env) Sub(a, b Value) Value {
	if !b.IsNaN() {
		b = b.negated()
	}
	return e.Add(a, b)
}

// Mul returns a * b.
func (e *Env) Mul(a, b Value) Value {
	switch {
	case a.IsNaN() || b.IsNaN():
		return e.propagate(a, b)
	case a.Class == Infinite && b.Class == Zero, a.Class == Zero && b.Class == Infinite:
		return e.invalid()
	}
	e.noteDenormal(a, b)
	if a.Class == Infinite || b.Class == Infinite {
		return infinity(a.Negative != b.Negative)
	}
	return product(a, b)
}

// Div returns a / b.
func (e *Env) Div(a, b Value) Value {
	negative := a.Negative != b.Negative
	switch {
	case a.IsNaN() || b.IsNaN():
		return e.propagate(a, b)
	case a.Class == b.Class && a.Class != Finite:
		return e.invalid()
	case a.Class == Finite && b.Class == Zero:
		e.Raised |= DivideByZero
		return infinity(negative)
	}
	e.noteDenormal(a, b)
	switch {
	case a.Class == Infinite:
		return infinity(negative)
	case b.Class == Infinite:
		return zero(negative)
	}
	return shortQuotient(a, b)
}

// Sqrt returns the square root of v.
func (e *Env) Sqrt(v Value) Value {
	switch {
	case v.IsNaN():
		return e.propagate(v, v)
	case v.Negative && v.Class != Zero:
		return e.invalid()
	case v.Class != Finite:
		return v
	}
	e.noteDenormal(v, v)
	hi, lo := v.hi, uint64(0)
	if v.exp&1 == 0 {
		hi, lo = hi>>1, hi<<63
	}
	root := integerRoot(hi, lo)
	squareHi, squareLo := bits.Mul64(root, root)
	restLo, borrow := bits.Sub64(lo, squareLo, 0)
	fraction := sticky(restLo)
	if hi-squareHi-borrow != 0 || restLo > root { // a root is never exactly halfway
		fraction = integerBit | 1
	}
	return Value{hi: root, lo: fraction, exp: v.exp >> 1, kind: kind{Class: Finite}}
}

// integerRoot returns the square root, rounded down, of 128 bits that are at least 2^126.
func integerRoot(hi, lo uint64) uint64 {
	// Newton's step from above never falls below the root.
	root := uint64(math.MaxUint64)
	estimate := math.Sqrt(float64(hi)) * (1<<32 + 1.0/1024)
	if estimate < 1<<64 {
		root = uint64(estimate)
	}
	for root > hi {
		quotient, _ := bits.Div64(hi, lo, root)
		if quotient >= root {
			break
		}
		root = quotient + (root-quotient)/2
	}
	return root
}

// Order is the result of a comparison.
type Order uint8

// The orders.
const (
	Less Order = iota
	Equal
	Greater
	Unordered
)

// Compare orders a and b. Unless it is quiet, even a quiet NaN is invalid.
func (e *Env) Compare(a, b Value, quiet bool) Order {
	if a.IsNaN() || b.IsNaN() {
		if !quiet || a.Class > QuietNaN || b.Class > QuietNaN {
			e.Raised |= Invalid
		}
		return Unordered
	}
	e.noteDenormal(a, b)
	order := compareMagnitudes(a, b)
	if a.Negative != b.Negative && (a.Class != Zero || b.Class != Zero) {
		order = 1
	}
	if a.Negative {
		order = -order
	}
	return Order(order + 1)
}

func compareMagnitudes(a, b Value) int {
	switch {
	case a.Class != Finite || b.Class != Finite:
		return cmp.Compare(a.Class, b.Class)
	case a.exp != b.exp:
		return cmp.Compare(a.exp, b.exp)
	case a.hi != b.hi:
		return cmp.Compare(a.hi, b.hi)
	}
	return cmp.Compare(a.lo, b.lo)
}

// The rest of the file computes on zeros and Finite values with all 128 bits.

func sum(a, b Value) Value {
	if compareMagnitudes(a, b) < 0 {
		a, b = b, a
	}
	if b.Class == Zero {
		return a
	}
	hi, lo := shiftRight(b.hi, b.lo, uint(a.exp-b.exp))
	var carry uint64
	if a.Negative != b.Negative {
		lo, carry = bits.Sub64(a.lo, lo, 0)
		return normalize(a.Negative, a.exp, a.hi-hi-carry, lo)
	}
	lo, carry = bits.Add64(a.lo, lo, 0)
	hi, carry = bits.Add64(a.hi, hi, carry)
	if carry != 0 {
		hi, lo = shiftRight(hi, lo, 1)
	}
	return Value{hi: hi | integerBit, lo: lo, exp: a.exp + int32(carry), kind: kind{Class: Finite, Negative: a.Negative}}
}

func product(a, b Value) Value {
	if a.Class == Zero || b.Class == Zero {
		return zero(a.Negative != b.Negative)
	}
	hi, lo := bits.Mul64(a.hi, b.hi)
	if a.lo|b.lo != 0 {
		first, _ := bits.Mul64(a.hi, b.lo)
		second, _ := bits.Mul64(a.lo, b.hi)
		cross, crossCarry := bits.Add64(first, second, 0)
		var carry uint64
		lo, carry = bits.Add64(lo, cross, 0)
		hi, lo = hi+crossCarry+carry, lo|1
	}
	return normalize(a.Negative != b.Negative, a.exp+b.exp+1, hi, lo)
}

// shortQuotient divides by the top 64 bits of b.
func shortQuotient(a, b Value) Value {
	if a.Class == Zero {
		return zero(a.Negative != b.Negative)
	}
	hi, lo, exp := a.hi, a.lo, a.exp-b.exp-1
	if hi >= b.hi {
		hi, lo = shiftRight(hi, lo, 1)
		exp++
	}
	hi, remainder := bits.Div64(hi, lo, b.hi)
	lo, remainder = bits.Div64(remainder, 0, b.hi)
	return Value{hi: hi, lo: lo | sticky(remainder), exp: exp, kind: kind{Class: Finite, Negative: a.Negative != b.Negative}}
}

func quotient(a, b Value) Value {
	estimate := shortQuotient(a, b)
	if b.lo == 0 {
		return estimate
	}
	return sum(estimate, shortQuotient(sum(a, product(estimate, b).negated()), b))
}
