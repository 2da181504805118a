package softfloat

import (
	"math"
	"math/big"
	"math/rand/v2"
	"testing"
)

// The comparison with a real CPU is in package emu. These tests run on any host.

func randomDouble(r *rand.Rand) uint64 {
	exponents := [...]uint64{0, 1, 622, 623, 896, 897, 1000, 1022, 1023, 1024, 1075, 1150, 1422, 1423, 2046, 2047}
	return r.Uint64N(2)<<63 | exponents[r.IntN(len(exponents))]<<52 | r.Uint64()<<r.IntN(65)>>12
}

func randomSingle(r *rand.Rand) uint64 {
	exponents := [...]uint64{0, 1, 63, 64, 100, 126, 127, 128, 151, 190, 191, 253, 254, 255}
	return r.Uint64N(2)<<31 | exponents[r.IntN(len(exponents))]<<23 | r.Uint64()<<r.IntN(65)>>41
}

// The fast path is the host's arithmetic, so this checks each path against the other.
func TestFastPathEqualsFullPath(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for range 100_000 {
		m := MXCSR(r.Uint32()) & 0x9FFF
		a, b, c, d := randomDouble(r), randomDouble(r), randomSingle(r), randomSingle(r)
		for op, lanes := range [...][2]Lane{add: {Add64, Add32}, {Sub64, Sub32}, {Mul64, Mul32}, {Div64, Div32}, {Sqrt64, Sqrt32}} {
			check := func(w width, lane Lane, a, b uint64) {
				got, gotFlags := lane(a, b, m)
				want, wantFlags := w.compute(operator(op), a, b, m)
				if got != want || gotFlags != wantFlags {
					t.Fatalf("operator %d on %x, %x with MXCSR %x: %x (%b), want %x (%b)", op, a, b, m, got, gotFlags, want, wantFlags)
				}
			}
			check(wide, lanes[0], a, b)
			check(narrow, lanes[1], c, d)
		}
	}
}

func exact(x Float80) *big.Float {
	f := new(big.Float).SetUint64(x.Significand)
	if x.SignExp>>15 != 0 {
		f.Neg(f)
	}
	return f.SetMantExp(f, int(x.SignExp&0x7FFF)-extendedBias-63)
}

func TestExtendedAgreesWithBigFloat(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	random := func() Float80 {
		return Float80{integerBit | r.Uint64()<<r.IntN(64) ^ r.Uint64N(2)*(integerBit-1), uint16(r.IntN(2)<<15 | extendedBias + r.IntN(140) - 70)}
	}
	modes := [...]big.RoundingMode{big.ToNearestEven, big.ToNegativeInf, big.ToPositiveInf, big.ToZero}
	for range 20_000 {
		a, b, rounding, precision := random(), random(), Rounding(r.IntN(4)), [...]uint{24, 53, 64}[r.IntN(3)]
		for i, op := range []struct {
			ours  func(*Env, Value, Value) Value
			their func(z, x, y *big.Float) *big.Float
		}{{(*Env).Add, (*big.Float).Add}, {(*Env).Sub, (*big.Float).Sub}, {(*Env).Mul, (*big.Float).Mul}, {(*Env).Div, (*big.Float).Quo}} {
			e := Env{Rounding: rounding}
			got := e.To80Precision(op.ours(&e, From80(a), From80(b)), precision)
			want := op.their(new(big.Float).SetPrec(precision).SetMode(modes[rounding]), exact(a), exact(b))
			if exact(got).Cmp(want) != 0 || e.Raised != inexactIf(want.Acc() != big.Exact) {
				t.Fatalf("operator %d on %x, %x, mode %d, %d bits: %x (%b), want %x", i, a, b, rounding, precision, got, e.Raised, want)
			}
		}
	}
}

func TestFunctionsAgreeWithMath(t *testing.T) {
	r := rand.New(rand.NewPCG(5, 6))
	var e Env
	value := func(x float64) Value { return From64(math.Float64bits(x)) }
	for range 2000 {
		x, y := (2*r.Float64()-1)/float64(int(1)<<r.IntN(30)), r.NormFloat64()*10
		sin, cos := e.SinCos(value(y))
		for i, c := range []struct {
			got  Value
			want float64
		}{
			{sin, math.Sin(y)}, {cos, math.Cos(y)}, {e.Tan(value(y)), math.Tan(y)},
			{e.Atan2(value(x), value(y)), math.Atan2(x, y)}, {e.Atan2(value(y), value(x)), math.Atan2(y, x)},
			{e.Exp2Minus1(value(x)), math.Expm1(x * math.Ln2)},
			{e.TimesLog2(value(x), value(y*y)), x * math.Log(y*y) / math.Ln2},
			{e.TimesLog2Plus1(value(y), value(x)), y * math.Log1p(x) / math.Ln2},
		} {
			got := math.Float64frombits(e.To64(c.got))
			if !(math.Abs(got/c.want-1) < 1e-14) {
				t.Fatalf("function %d of %g, %g: %g, want %g", i, x, y, got, c.want)
			}
		}
	}
}
