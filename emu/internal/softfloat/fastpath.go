package softfloat

import "math"

// The host's own arithmetic gives SSE's result when rounding is to nearest and
// the operands are in a safe range: nothing can then overflow, underflow or be invalid.
// Whether the result is exact shows in its residual, which is itself exact.
// Conversions to float64 keep Go from fusing a product into a sum.

// inFastRange64 reports whether x is zero, or from 2^-400 up to 2^400 in magnitude.
func inFastRange64(x uint64) bool {
	const reach = 400
	return x<<1>>53-(1023-reach) < 2*reach || x<<1 == 0
}

// inFastRange32 reports whether x is zero or normal. Its arithmetic is done in double precision.
func inFastRange32(x uint64) bool { return x>>23&0xFF-1 < 254 || uint32(x)<<1 == 0 }

func float(x uint64) float64 { return float64(math.Float32frombits(uint32(x))) }

func fastPath64(a, b uint64, m MXCSR) bool {
	return m&roundingField == 0 && inFastRange64(a) && inFastRange64(b)
}
func fastPath32(a, b uint64, m MXCSR) bool {
	return m&roundingField == 0 && inFastRange32(a) && inFastRange32(b)
}

func inexactIf(inexact bool) Flags {
	if inexact {
		return Inexact
	}
	return 0
}

// exactSum returns x + y, and whether it is inexact: one of the two differences is always exact.
func exactSum(x, y float64) (float64, Flags) {
	total := x + y
	return total, inexactIf(total-x != y || total-y != x)
}

// narrowed rounds to single precision, unless the result is near its limits. A
// double has so many more bits that rounding twice gives the same result.
func narrowed(x float64, raised Flags) (result uint64, _ Flags, ok bool) {
	magnitude := math.Abs(x)
	ok = magnitude >= 0x1p-126 && magnitude < 0x1p127 || x == 0
	rounded := float32(x)
	return uint64(math.Float32bits(rounded)), raised | inexactIf(float64(rounded) != x), ok
}

// Add64 is a Lane of addpd.
func Add64(a, b uint64, m MXCSR) (uint64, Flags) {
	if !fastPath64(a, b, m) {
		return wide.compute(add, a, b, m)
	}
	total, raised := exactSum(math.Float64frombits(a), math.Float64frombits(b))
	return math.Float64bits(total), raised
}

// Sub64 is a Lane of subpd.
func Sub64(a, b uint64, m MXCSR) (uint64, Flags) {
	if !fastPath64(a, b, m) {
		return wide.compute(sub, a, b, m)
	}
	total, raised := exactSum(math.Float64frombits(a), -math.Float64frombits(b))
	return math.Float64bits(total), raised
}

// Mul64 is a Lane of mulpd.
func Mul64(a, b uint64, m MXCSR) (uint64, Flags) {
	if !fastPath64(a, b, m) {
		return wide.compute(mul, a, b, m)
	}
	x, y := math.Float64frombits(a), math.Float64frombits(b)
	result := float64(x * y)
	return math.Float64bits(result), inexactIf(math.FMA(x, y, -result) != 0)
}

// Div64 is a Lane of divpd.
func Div64(a, b uint64, m MXCSR) (uint64, Flags) {
	if !fastPath64(a, b, m) || b<<1 == 0 {
		return wide.compute(div, a, b, m)
	}
	x, y := math.Float64frombits(a), math.Float64frombits(b)
	result := x / y
	return math.Float64bits(result), inexactIf(math.FMA(result, y, -x) != 0)
}

// Sqrt64 is a Lane of sqrtpd.
func Sqrt64(_, b uint64, m MXCSR) (uint64, Flags) {
	if !fastPath64(0, b, m) || int64(b) < 0 {
		return wide.compute(sqrt, 0, b, m)
	}
	x := math.Float64frombits(b)
	root := math.Sqrt(x)
	return math.Float64bits(root), inexactIf(math.FMA(root, root, -x) != 0)
}

// Add32 is a Lane of addps.
func Add32(a, b uint64, m MXCSR) (uint64, Flags) {
	if fastPath32(a, b, m) {
		if result, raised, ok := narrowed(exactSum(float(a), float(b))); ok {
			return result, raised
		}
	}
	return narrow.compute(add, a, b, m)
}

// Sub32 is a Lane of subps.
func Sub32(a, b uint64, m MXCSR) (uint64, Flags) {
	if fastPath32(a, b, m) {
		if result, raised, ok := narrowed(exactSum(float(a), -float(b))); ok {
			return result, raised
		}
	}
	return narrow.compute(sub, a, b, m)
}

// Mul32 is a Lane of mulps.
func Mul32(a, b uint64, m MXCSR) (uint64, Flags) {
	if fastPath32(a, b, m) {
		if result, raised, ok := narrowed(float(a)*float(b), 0); ok {
			return result, raised
		}
	}
	return narrow.compute(mul, a, b, m)
}

// Div32 is a Lane of divps.
func Div32(a, b uint64, m MXCSR) (uint64, Flags) {
	if fastPath32(a, b, m) {
		if result, raised, ok := narrowed(float(a)/float(b), 0); ok {
			return result, raised
		}
	}
	return narrow.compute(div, a, b, m)
}

// Sqrt32 is a Lane of sqrtps.
func Sqrt32(_, b uint64, m MXCSR) (uint64, Flags) {
	if fastPath32(0, b, m) {
		if result, raised, ok := narrowed(math.Sqrt(float(b)), 0); ok {
			return result, raised
		}
	}
	return narrow.compute(sqrt, 0, b, m)
}

// Compare64 orders two double-precision numbers.
func Compare64(a, b uint64, m MXCSR, quiet bool) (Order, Flags) {
	if inFastRange64(a) && inFastRange64(b) {
		return orderOf(math.Float64frombits(a), math.Float64frombits(b)), 0
	}
	return wide.compare(a, b, m, quiet)
}

// Compare32 orders two single-precision numbers.
func Compare32(a, b uint64, m MXCSR, quiet bool) (Order, Flags) {
	if inFastRange32(a) && inFastRange32(b) {
		return orderOf(float(a), float(b)), 0
	}
	return narrow.compare(a, b, m, quiet)
}

func orderOf(x, y float64) Order {
	switch {
	case x < y:
		return Less
	case x > y:
		return Greater
	}
	return Equal
}
