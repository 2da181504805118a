package softfloat

import "math"

// MXCSR is SSE's control and status register.
type MXCSR uint32

// Fields of MXCSR. Its lowest bits are the Flags raised so far.
const (
	denormalsAreZero MXCSR = 1 << 6
	masksShift             = 7
	roundingShift          = 13
	roundingField    MXCSR = 3 << roundingShift
	flushToZero      MXCSR = 1 << 15
)

// Lane is an SSE operation on one number of each operand, in the low bits.
// An operation with one operand takes b, which is the instruction's source.
type Lane func(a, b uint64, m MXCSR) (uint64, Flags)

// Unmasked returns the exceptions that trap.
func (m MXCSR) Unmasked() Flags { return ^Flags(m>>masksShift) & AllFlags }

func (m MXCSR) env() Env {
	return Env{Rounding: Rounding(m >> roundingShift & 3), Unmasked: m.Unmasked(), FlushToZero: m&flushToZero != 0, FirstNaN: true}
}

// width is the format of a lane.
type width bool

const narrow, wide width = false, true

func (w width) unpack(x uint64, m MXCSR) (v Value) {
	if w == wide {
		v = From64(x)
	} else {
		v = From32(uint32(x))
	}
	if v.Denormal && m&denormalsAreZero != 0 {
		return zero(v.Negative)
	}
	return v
}

func (w width) pack(e *Env, v Value) (x uint64, raised Flags) {
	if w == wide {
		x = e.To64(v)
	} else {
		x = uint64(e.To32(v))
	}
	return x, e.Raised
}

type operator uint8

const (
	add operator = iota
	sub
	mul
	div
	sqrt
)

// compute is the full path, for whatever the fast path in fastpath.go leaves.
func (w width) compute(op operator, a, b uint64, m MXCSR) (uint64, Flags) {
	e, x, y := m.env(), w.unpack(a, m), w.unpack(b, m)
	switch op {
	case add:
		x = e.Add(x, y)
	case sub:
		x = e.Sub(x, y)
	case mul:
		x = e.Mul(x, y)
	case div:
		x = e.Div(x, y)
	case sqrt:
		x = e.Sqrt(y)
	}
	return w.pack(&e, x)
}

func (w width) compare(a, b uint64, m MXCSR, quiet bool) (Order, Flags) {
	e := m.env()
	order := e.Compare(w.unpack(a, m), w.unpack(b, m), quiet)
	return order, e.Raised
}

// choose is min or max: a if it is in the wanted order, and otherwise b, even a NaN.
func (w width) choose(a, b uint64, m MXCSR, order, wanted Order) uint64 {
	if order == wanted {
		b = a
	}
	if m&denormalsAreZero != 0 {
		v := w.unpack(b, m)
		if v.Class == Zero {
			b, _ = w.pack(&Env{}, v)
		}
	}
	return b
}

// Min32 is a Lane of minps.
func Min32(a, b uint64, m MXCSR) (uint64, Flags) {
	order, raised := Compare32(a, b, m, false)
	return narrow.choose(a, b, m, order, Less), raised
}

// Max32 is a Lane of maxps.
func Max32(a, b uint64, m MXCSR) (uint64, Flags) {
	order, raised := Compare32(a, b, m, false)
	return narrow.choose(a, b, m, order, Greater), raised
}

// Min64 is a Lane of minpd.
func Min64(a, b uint64, m MXCSR) (uint64, Flags) {
	order, raised := Compare64(a, b, m, false)
	return wide.choose(a, b, m, order, Less), raised
}

// Max64 is a Lane of maxpd.
func Max64(a, b uint64, m MXCSR) (uint64, Flags) {
	order, raised := Compare64(a, b, m, false)
	return wide.choose(a, b, m, order, Greater), raised
}

// Reciprocal32 is a Lane of rcpps. Chips promise 12 bits and differ in the rest; this one rounds properly.
func Reciprocal32(_, b uint64, _ MXCSR) (uint64, Flags) {
	const one = 0x3F800000
	result, _ := Div32(one, b, approximate)
	return result, 0
}

// ReciprocalSqrt32 is a Lane of rsqrtps.
func ReciprocalSqrt32(_, b uint64, _ MXCSR) (uint64, Flags) {
	root, _ := Sqrt32(0, b, approximate)
	return Reciprocal32(0, root, approximate)
}

// approximate is the mode of the two reciprocals, whatever MXCSR says.
const approximate = MXCSR(AllFlags)<<masksShift | denormalsAreZero | flushToZero

// Widen is a Lane of cvtps2pd.
func Widen(_, b uint64, m MXCSR) (uint64, Flags) {
	if inFastRange32(b) {
		return math.Float64bits(float(b)), 0
	}
	e := m.env()
	return wide.pack(&e, e.convert(narrow.unpack(b, m)))
}

// Narrow is a Lane of cvtpd2ps.
func Narrow(_, b uint64, m MXCSR) (uint64, Flags) {
	result, raised, ok := narrowed(math.Float64frombits(b), 0)
	if ok && m&roundingField == 0 {
		return result, raised
	}
	e := m.env()
	return narrow.pack(&e, e.convert(wide.unpack(b, m)))
}

// Int64To32 is a Lane that converts an integer to single precision.
func Int64To32(_, b uint64, m MXCSR) (uint64, Flags) {
	n := int64(b)
	if n >= -1<<24 && n <= 1<<24 {
		return uint64(math.Float32bits(float32(n))), 0
	}
	e := m.env()
	return narrow.pack(&e, FromInt(int64(b)))
}

// Int64To64 is a Lane that converts an integer to double precision.
func Int64To64(_, b uint64, m MXCSR) (uint64, Flags) {
	n := int64(b)
	if n >= -1<<53 && n <= 1<<53 {
		return math.Float64bits(float64(n)), 0
	}
	e := m.env()
	return wide.pack(&e, FromInt(int64(b)))
}

// Int32To32 is a Lane of cvtdq2ps.
func Int32To32(_, b uint64, m MXCSR) (uint64, Flags) { return Int64To32(0, uint64(int32(b)), m) }

// Int32To64 is a Lane of cvtdq2pd.
func Int32To64(_, b uint64, m MXCSR) (uint64, Flags) { return Int64To64(0, uint64(int32(b)), m) }

// ToInteger returns the Lane that converts a number of from bytes to an integer of to bytes.
//
//go:noinline so that the calls within the Lane are inlined
func ToInteger(from, to uint, truncate bool) Lane {
	w, limit := width(from == 8), int64(1)<<(8*to-1)-1
	mask := uint64(limit)<<1 | 1
	return func(_, b uint64, m MXCSR) (uint64, Flags) {
		x, inRange := math.Float64frombits(b), inFastRange64(b)
		if w == narrow {
			x, inRange = float(b), inFastRange32(b)
		}
		if inRange && math.Abs(x) < float64(limit) && (truncate || m&roundingField == 0) {
			n := int64(x)
			if !truncate {
				n = int64(math.RoundToEven(x))
			}
			return uint64(n) & mask, inexactIf(float64(n) != x)
		}
		e := m.env()
		if truncate {
			e.Rounding = TowardZero
		}
		n := e.ToInt(w.unpack(b, m), limit)
		return uint64(n) & mask, e.Raised
	}
}
