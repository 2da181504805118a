package softfloat

import "strings"

// Flags is a set of exceptions, numbered as in MXCSR and the x87's status word.
type Flags uint8

// The exceptions.
const (
	Invalid Flags = 1 << iota
	DenormalOperand
	DivideByZero
	Overflow
	Underflow
	Inexact

	AllFlags = Inexact<<1 - 1
	// OperandFlags are found before anything is computed.
	OperandFlags = Invalid | DenormalOperand | DivideByZero
)

func (f Flags) String() string {
	var names []string
	for i, name := range [...]string{"invalid operation", "denormal operand", "division by zero", "overflow", "underflow", "inexact result"} {
		if f>>i&1 != 0 {
			names = append(names, name)
		}
	}
	return strings.Join(names, ", ")
}

// Rounding is a rounding mode, numbered as in the control registers.
type Rounding uint8

// The rounding modes.
const (
	Nearest Rounding = iota
	Down
	Up
	TowardZero
)

// Env holds the modes of one operation, and gathers what it reports.
type Env struct {
	Rounding    Rounding
	Unmasked    Flags // exceptions that trap
	FlushToZero bool
	FirstNaN    bool // of two NaNs SSE keeps the first, and the x87 the larger

	Raised    Flags
	RoundedUp bool // the last rounding made the magnitude larger
}

// trapBias brings an x87 result that overflows or underflows unmasked back into range.
const trapBias = 24576

// roundsUp decides on the fraction that rounding drops.
func (e *Env) roundsUp(negative, odd bool, fraction uint64) bool {
	const half = 1 << 63
	switch e.Rounding {
	case Nearest:
		return fraction > half || fraction == half && odd
	case Down:
		return negative && fraction != 0
	case Up:
		return !negative && fraction != 0
	default:
		return false
	}
}

// roundTo keeps the top bits of the significand, whatever the exponent.
func (e *Env) roundTo(v Value, precision uint) (rounded Value, inexact bool) {
	dropped := 64 - precision
	kept, fraction := shiftRight(v.hi, v.lo, dropped)
	e.RoundedUp = e.roundsUp(v.Negative, kept&1 != 0, fraction)
	if e.RoundedUp {
		kept++
	}
	v.hi, v.lo = kept<<dropped, 0
	if v.hi == 0 && e.RoundedUp {
		v.hi = integerBit
		v.exp++
	}
	return v, fraction != 0
}

// round fits a Finite value to a format. A denormal comes back with its top bit clear.
func (e *Env) round(v Value, f format) Value {
	rounded, inexact := e.roundTo(v, f.precision)
	switch { // x86 judges tininess after rounding
	case rounded.exp > f.bias:
		e.Raised |= Overflow
		if e.Unmasked&Overflow == 0 {
			return e.overflowed(v.Negative, f)
		}
		rounded.exp -= trapBias
		if rounded.exp > f.bias {
			rounded, inexact, e.RoundedUp = infinity(v.Negative), true, true
		}
	case rounded.exp < 1-f.bias:
		if e.Unmasked&Underflow == 0 {
			return e.underflowed(v, f)
		}
		e.Raised |= Underflow
		rounded.exp += trapBias
		if rounded.exp < 1-f.bias {
			rounded, inexact, e.RoundedUp = zero(v.Negative), true, false
		}
	}
	if inexact {
		e.Raised |= Inexact
	}
	return rounded
}

func (e *Env) overflowed(negative bool, f format) Value {
	e.Raised |= Inexact
	e.RoundedUp = e.roundsUp(negative, false, ^uint64(0))
	if e.RoundedUp {
		return infinity(negative)
	}
	return Value{hi: ^uint64(0) << (64 - f.precision), exp: f.bias, kind: kind{Class: Finite, Negative: negative}}
}

func (e *Env) underflowed(v Value, f format) Value {
	if e.FlushToZero {
		e.Raised |= Underflow | Inexact
		return zero(v.Negative)
	}
	v.hi, v.lo = shiftRight(v.hi, v.lo, uint(1-f.bias-v.exp))
	v.exp = 1 - f.bias
	v, inexact := e.roundTo(v, f.precision)
	if inexact {
		e.Raised |= Underflow | Inexact
	}
	return v
}

// integerPart rounds a value below 2^64 to a whole magnitude.
func (e *Env) integerPart(v Value) (magnitude uint64, inexact bool) {
	magnitude, fraction := shiftRight(v.hi, v.lo, uint(63-v.exp))
	e.RoundedUp = e.roundsUp(v.Negative, magnitude&1 != 0, fraction)
	if e.RoundedUp {
		magnitude++
	}
	return magnitude, fraction != 0
}

// ToInt rounds v to an integer from -limit-1 to limit. What does not fit is
// invalid, and gives the lowest.
func (e *Env) ToInt(v Value, limit int64) int64 {
	if v.Class == Zero {
		return 0
	}
	if v.Class == Finite && v.exp < 64 {
		magnitude, inexact := e.integerPart(v)
		if magnitude <= uint64(limit) || v.Negative && magnitude == uint64(limit)+1 {
			if inexact {
				e.Raised |= Inexact
			}
			if v.Negative {
				return -int64(magnitude)
			}
			return int64(magnitude)
		}
	}
	e.Raised |= Invalid
	e.RoundedUp = false
	return -limit - 1
}

// RoundToInteger rounds v to a whole number.
func (e *Env) RoundToInteger(v Value) Value {
	if v.IsNaN() {
		return e.propagate(v, v)
	}
	e.noteDenormal(v, v)
	if v.Class != Finite || v.exp >= 63 {
		return v
	}
	magnitude, inexact := e.integerPart(v)
	if inexact {
		e.Raised |= Inexact
	}
	return normalize(v.Negative, 63, magnitude, 0)
}
