package softfloat

import (
	"math/bits"
	"sync"
)

// seriesBits is how far below the first term another must lie to end a series.
const seriesBits = 100

// fraction is hi.lo / 2^128. Series are summed in these, which need no normalising.
type fraction struct{ hi, lo uint64 }

func (f fraction) over(n uint64) fraction {
	hi, remainder := bits.Div64(0, f.hi, n)
	lo, _ := bits.Div64(remainder, f.lo, n)
	return fraction{hi, lo}
}

func (f fraction) times(g fraction) fraction {
	hi, lo := bits.Mul64(f.hi, g.hi)
	first, _ := bits.Mul64(f.hi, g.lo)
	second, _ := bits.Mul64(f.lo, g.hi)
	return fraction{hi, lo}.plus(fraction{0, first}).plus(fraction{0, second})
}

func (f fraction) plus(g fraction) fraction {
	lo, carry := bits.Add64(f.lo, g.lo, 0)
	hi, _ := bits.Add64(f.hi, g.hi, carry)
	return fraction{hi, lo}
}

func (f fraction) minus(g fraction) fraction {
	lo, borrow := bits.Sub64(f.lo, g.lo, 0)
	hi, _ := bits.Sub64(f.hi, g.hi, borrow)
	return fraction{hi, lo}
}

var almostOne = fraction{1<<64 - 1, 1<<64 - 1}

// The coefficients that follow a series' leading 1. They are made on first use, to keep start-up short.
var (
	exponentialTerms = sync.OnceValue(func() []fraction { return inverseFactorials(2, 1) })
	cosineTerms      = sync.OnceValue(func() []fraction { return inverseFactorials(2, 2) })
	sineTerms        = sync.OnceValue(func() []fraction { return inverseFactorials(3, 2) })
	// oddTerms are 1/3, 1/5 and so on: enough for a ratio below 1/4.
	oddTerms = sync.OnceValue(func() (terms []fraction) {
		for n := uint64(3); len(terms) < seriesBits/2; n += 2 {
			terms = append(terms, almostOne.over(n))
		}
		return terms
	})
)

// inverseFactorials lists 1/n! for every stride-th n from first on.
func inverseFactorials(first, stride uint64) (terms []fraction) {
	for n, term := uint64(1), almostOne; term.hi != 0 || term.lo>>(128-seriesBits) != 0; n++ {
		term = term.over(n)
		if n >= first && (n-first)%stride == 0 {
			terms = append(terms, term)
		}
	}
	return terms
}

// series returns first * (1 + terms[0] ratio + terms[1] ratio² + ...), for a ratio between -1 and 1.
func series(first, ratio Value, terms []fraction) Value {
	if ratio.Class == Zero {
		return first
	}
	var r, total fraction
	zeros := uint(-1 - ratio.exp)
	r.hi, r.lo = shiftRight(ratio.hi, ratio.lo, zeros)
	if zeros > 0 {
		terms = terms[:min(uint(len(terms)), seriesBits/zeros+1)]
	}
	for i := len(terms) - 1; i >= 0; i-- {
		total = total.times(r)
		if ratio.Negative {
			total = terms[i].minus(total)
		} else {
			total = terms[i].plus(total)
		}
	}
	// The tail is added as a Value, so that even a tiny one decides the way of rounding.
	return sum(first, product(product(first, ratio), normalize(false, -1, total.hi, total.lo)))
}
