package softfloat

import "math/bits"

// The x87's constants, to 128 bits.
var (
	One      = Value{hi: integerBit, kind: kind{Class: Finite}}
	Pi       = Value{hi: 0xC90FDAA22168C234, lo: 0xC4C6628B80DC1CD1, exp: 1, kind: kind{Class: Finite}}
	Log2Of10 = Value{hi: 0xD49A784BCD1B8AFE, lo: 0x492BF6FF4DAFDB4D, exp: 1, kind: kind{Class: Finite}}
	Log2OfE  = Value{hi: 0xB8AA3B295C17F0BB, lo: 0xBE87FED0691D3E89, exp: 0, kind: kind{Class: Finite}}
	Log10Of2 = Value{hi: 0x9A209A84FBCFF798, lo: 0x8F8959AC0B7C9179, exp: -2, kind: kind{Class: Finite}}
	LnOf2    = Value{hi: 0xB17217F7D1CF79AB, lo: 0xC9E3B39803F2F6AF, exp: -1, kind: kind{Class: Finite}}
)

// The functions here sum power series in 128 bits, so that they are nearly
// always rounded correctly. Real chips promise one unit in the last place, and
// differ from each other within it.

// Exp2Minus1 returns 2^x - 1 for x from -1 to 1. Outside, chips return x itself.
func (e *Env) Exp2Minus1(x Value) Value {
	if x.IsNaN() {
		return e.propagate(x, x)
	}
	e.noteDenormal(x, x)
	if x.Class != Finite {
		if x.Class == Infinite && x.Negative {
			return One.negated()
		}
		return x
	}
	e.Raised |= Inexact
	order := compareMagnitudes(x, One)
	switch {
	case order == 0 && x.Negative:
		return x.scaled(-1)
	case order >= 0:
		return x
	}
	power := product(x, LnOf2)
	return series(power, power, exponentialTerms())
}

// log2Near1 returns log2(1 + x) for a small x, as 2 atanh(x / (2 + x)) / ln 2.
func log2Near1(x Value) Value {
	t := quotient(x, sum(x, One.scaled(1)))
	return product(series(t, product(t, t), oddTerms()), Log2OfE).scaled(1)
}

// log2 takes a positive Finite value.
func log2(x Value) Value {
	const sqrt2 = 0xB504F333F9DE6484
	whole := x.exp
	if x.hi > sqrt2 {
		whole++
	}
	return sum(FromInt(int64(whole)), log2Near1(sum(x.scaled(-whole), One.negated())))
}

// TimesLog2 returns y * log2(x).
func (e *Env) TimesLog2(y, x Value) Value {
	switch {
	case x.IsNaN() || y.IsNaN():
		return e.propagate(y, x)
	case x.Class == Zero && y.Class == Finite:
		e.Raised |= DivideByZero
		return infinity(!y.Negative)
	case x.Class == Zero:
		return e.Mul(y, infinity(true))
	case x.Negative:
		return e.invalid()
	case x.Class == Infinite:
		return e.Mul(y, x)
	}
	return e.timesLogarithm(y, log2(x), x)
}

// TimesLog2Plus1 returns y * log2(x + 1).
func (e *Env) TimesLog2Plus1(y, x Value) Value {
	switch {
	case x.IsNaN() || y.IsNaN():
		return e.propagate(y, x)
	case x.Class == Zero:
		return e.Mul(y, x)
	case x.Class == Infinite:
		return e.TimesLog2(y, x)
	case x.exp < -1:
		return e.timesLogarithm(y, log2Near1(x), x)
	}
	return e.TimesLog2(y, sum(x, One))
}

func (e *Env) timesLogarithm(y, logarithm, x Value) Value {
	logarithm.Denormal = x.Denormal
	result := e.Mul(y, logarithm)
	if result.Class == Finite {
		// Chips call even an exact result inexact, and so a tiny one an underflow.
		e.Raised |= Inexact
		if result.lo == 0 && result.exp <= -extendedBias {
			e.Raised |= Underflow
		}
	}
	return result
}

// Atan2 returns the angle of the point (x, y).
func (e *Env) Atan2(y, x Value) Value {
	if x.IsNaN() || y.IsNaN() {
		return e.propagate(y, x)
	}
	e.noteDenormal(x, y)
	var angle Value
	switch {
	case y.Class == Infinite && x.Class == Infinite:
		angle = Pi.scaled(-2)
	case y.Class == Zero || x.Class == Infinite:
	case y.Class == Infinite || x.Class == Zero:
		angle = Pi.scaled(-1)
	case compareMagnitudes(y, x) > 0:
		angle = sum(Pi.scaled(-1), atan(quotient(x, y).withSign(false)).negated())
	default:
		angle = atan(quotient(y, x).withSign(false))
	}
	if x.Negative {
		angle = sum(Pi, angle.negated())
	}
	if angle.Class == Finite {
		e.Raised |= Inexact
	}
	return angle.withSign(y.Negative)
}

// atan takes a value above 0 and up to 1.
func atan(x Value) Value {
	const tanEighthPi = 0xD413CCCFE7799211 // times 2^-65
	var base Value
	if x.exp > -2 || x.exp == -2 && x.hi > tanEighthPi {
		base, x = Pi.scaled(-2), quotient(sum(x, One.negated()), sum(x, One))
	}
	return sum(base, series(x, product(x, x).negated(), oddTerms()))
}

// TooLargeAngle reports whether the x87 leaves v alone, to be reduced first.
func TooLargeAngle(v Value) bool { return v.Class == Finite && v.exp >= 63 }

// SinCos returns the sine and the cosine of an angle that is not too large.
func (e *Env) SinCos(x Value) (sin, cos Value) {
	switch {
	case x.IsNaN():
		x = e.propagate(x, x)
		return x, x
	case x.Class == Infinite:
		return e.invalid(), Indefinite()
	case x.Class == Zero:
		return x, One
	}
	e.noteDenormal(x, x)
	e.Raised |= Inexact
	reduced, quadrant := reduceAngle(x.withSign(false))
	ratio := product(reduced, reduced).negated()
	sin, cos = series(reduced, ratio, sineTerms()), series(One, ratio, cosineTerms())
	for range quadrant {
		sin, cos = cos, sin.negated()
	}
	return sin.withSign(sin.Negative != x.Negative), cos
}

// Tan returns the tangent of an angle that is not too large.
func (e *Env) Tan(x Value) Value {
	sin, cos := e.SinCos(x)
	const negligible = -seriesBits / 2
	switch {
	case sin.Class != Finite:
		return sin
	case x.exp < negligible: // the quotient would lose on which side of x the tangent lies
		x.lo = 1
		return x
	}
	return quotient(sin, cos)
}

// reduceAngle takes whole quarter turns from a positive angle. Like the chips
// it uses a pi of 66 bits, so that large angles have the same error as there.
func reduceAngle(x Value) (reduced Value, quadrant uint64) {
	if x.exp < -1 {
		return x, 0
	}
	const piHi, piLo = 0x3, 0x243F6A8885A308D3 // pi/2 in units of 2^-65
	shift := uint(x.exp + 2)
	hi, lo := x.hi>>(64-shift), x.hi<<shift
	// The estimate is the nearest count of quarters, or one off where that does not matter.
	quarters, _ := (&Env{}).integerPart(quotient(x, normalize(false, 62, piHi, piLo)))
	takenHi, takenLo := bits.Mul64(quarters, piLo)
	lo, borrow := bits.Sub64(lo, takenLo, 0)
	hi -= takenHi + quarters*piHi + borrow
	negative := int64(hi) < 0
	if negative {
		lo, borrow = bits.Sub64(0, lo, 0)
		hi = -hi - borrow
	}
	return normalize(negative, 62, hi, lo), quarters % 4
}
