package bl_test

import (
	"fmt"
	"math"
	"math/big"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"example.com/bootlab/tools/internal/lang/bl"
	"example.com/bootlab/tools/internal/lang/lower"
	"example.com/bootlab/tools/internal/lang/lower/guest"
)

// driver calls the library directly, because p would show only six digits of a result.
type driver struct {
	*lower.Writer
	questions, answers []string
}

func newDriver() *driver {
	p := &driver{Writer: lower.NewWriter("driver")}
	p.Enable("floats")
	p.Global("result", 16)
	p.Start("driver()")
	p.Start("rt_exit(0)")
	p.Function("show")
	p.Statement("rt_print_integer(result)")
	p.Statement("rt_print_byte(10)")
	p.Statement("return")
	p.Function("driver")
	return p
}

func (p *driver) ask(question, answer string) {
	p.questions, p.answers = append(p.questions, question), append(p.answers, answer)
}

func (p *driver) call(want int64, routine string, a, b int64) {
	p.Statement("result = %s(%d, %d)", routine, a, b)
	p.Statement("show()")
	p.ask(fmt.Sprintf("%s(%#x, %#x)", routine, uint64(a), uint64(b)), strconv.FormatInt(want, 10))
}

func (p *driver) format(f float64) {
	p.Statement("rt_set(&result, %d, RT_FLOAT)", bits(f))
	p.Statement("rt_print_value(&result)")
	p.Statement("rt_print_byte(10)")
	p.ask(fmt.Sprintf("printing %b", f), formatG(f))
}

func (p *driver) parse(text string) {
	label := fmt.Sprint("text", len(p.answers))
	p.Data(label, text, "!")
	p.Statement("result = .%s + %d", label, len(text))
	p.Statement("rt_parse_float(&result, .%s, result)", label)
	p.Statement("show()")
	want, _ := strconv.ParseFloat(text, 64)
	if len(text) > 800 { // ParseFloat misplaces the point after that many digits
		fraction, _ := new(big.Rat).SetString(text)
		want, _ = fraction.Float64()
	}
	p.ask("parsing "+text, strconv.FormatInt(bits(want), 10))
}

func (p *driver) check(t *testing.T, m guest.Machine) {
	t.Helper()
	p.Statement("return")
	result := m.Run(t, guest.Program{Name: "driver.s4", Text: p.Finish(bl.Libraries()...)})
	got := strings.Fields(result.Output)
	if result.Status != 0 || len(got) != len(p.answers) {
		t.Fatalf("status %d and %d answers to %d questions: %.300s", result.Status, len(got), len(p.answers), result.Output)
	}
	for i, want := range p.answers {
		if got[i] != want {
			t.Errorf("%s: got %s, want %s", p.questions[i], got[i], want)
		}
	}
}

func bits(f float64) int64 {
	if f != f {
		return 0x7ff8 << 48
	}
	return int64(math.Float64bits(f))
}

// formatG is C's %g.
func formatG(f float64) string {
	if math.IsNaN(f) || math.IsInf(f, 0) {
		return strings.TrimPrefix(strings.ToLower(fmt.Sprint(f)), "+")
	}
	return strconv.FormatFloat(f, 'g', 6, 64)
}

func edgeFloats() []float64 {
	return []float64{
		0, math.Copysign(0, -1), 1, -1, 3, 0.1, math.Inf(1), math.Inf(-1), math.NaN(), math.MaxFloat64, -math.MaxFloat64,
		5e-324, -1.5e-323, 0x1p-1022, 0x1p-1022 - 5e-324, 0x1p-53, 1 + 0x1p-52, 0.5, 0x1p970, 0x1p63,
	}
}

// randomFloat favours what goes wrong: extreme exponents, and mantissas of few
// bits or long runs, which make ties and carries.
func randomFloat(r *rand.Rand, near float64) float64 {
	fraction := r.Uint64()
	switch r.IntN(4) {
	case 0:
		fraction <<= r.IntN(53)
	case 1:
		fraction = ^(uint64(r.IntN(8)) << r.IntN(53))
	case 2:
		fraction = uint64(r.IntN(8)) << r.IntN(53)
	}
	exponent := []int{r.IntN(2047), r.IntN(3), 2046 - r.IntN(3), 1023 + r.IntN(120) - 60, int(bits(near)>>52&0x7ff) + r.IntN(112) - 56}[r.IntN(5)]
	return math.Float64frombits(r.Uint64()&(1<<63) | uint64(min(max(exponent, 0), 2046))<<52 | fraction&(1<<52-1))
}

const unordered = 2

func order(a, b *big.Float) int64 {
	if a == nil || b == nil {
		return unordered
	}
	return int64(a.Cmp(b))
}

func exact(f float64) *big.Float {
	if math.IsNaN(f) {
		return nil
	}
	return big.NewFloat(f)
}

func (p *driver) arithmetic(a, b float64) {
	p.call(bits(a+b), "rt_float_add", bits(a), bits(b))
	p.call(bits(a*b), "rt_float_multiply", bits(a), bits(b))
	p.call(bits(a/b), "rt_float_divide", bits(a), bits(b))
	p.call(order(exact(a), exact(b)), "rt_float_compare", bits(a), bits(b))
}

func (p *driver) integer(n int64, f float64) {
	p.call(bits(float64(n)), "rt_float_from_integer", n, 0)
	for _, f := range []float64{f, float64(n)} {
		p.call(order(new(big.Float).SetInt64(n), exact(f)), "rt_float_compare_integer", n, bits(f))
	}
}

func TestFloatEdges(t *testing.T) {
	guest.Each(t, func(t *testing.T, m guest.Machine) {
		p := newDriver()
		for _, a := range edgeFloats() {
			for _, b := range edgeFloats() {
				p.arithmetic(a, b)
			}
			for _, n := range []int64{0, 1, math.MaxInt64, math.MinInt64, 1<<53 + 1, -1<<53 - 3} {
				p.integer(n, a)
			}
			p.format(a)
		}
		for _, f := range []float64{100000, 999999.4, 999999.5, 1e6, 0.0001, 0.00009999996, 0.00001, 1234565, 1234575, 100000.5, 1e100, 1e-100, 120, 1e23} {
			p.format(f)
		}
		for _, text := range []string{
			"0.0", "-0.0", ".5", "5.", "+1E3", "1e23", "1e400", "-1e400", "1e-400", "0e99999999999999999999", "1e-99999999999999999999",
			"2.4703282292062327e-324", "2.4703282292062328e-324", "2.2250738585072011e-308", "1.7976931348623158e308",
			"1.7976931348623159e308", "9007199254740993", "9007199254740993." + strings.Repeat("0", 900) + "1",
			"0." + strings.Repeat("0", 500) + "1e501", strings.Repeat("9", 1000) + "e-1320",
		} {
			p.parse(text)
		}
		p.check(t, m)
	})
}

func TestFloatsAgreeWithGo(t *testing.T) {
	guest.Each(t, func(t *testing.T, m guest.Machine) {
		guest.Seeds(t, map[guest.Machine]int{guest.Native: 20, guest.Linux: 4, guest.PC: 1}[m], func(r *rand.Rand) {
			p := newDriver()
			for range 200 {
				a := randomFloat(r, 1)
				p.arithmetic(a, randomFloat(r, a))
				p.integer(int64(r.Uint64())>>r.IntN(64)<<r.IntN(12), a)
			}
			for range 15 {
				f := randomFloat(r, 1)
				p.format(f)
				p.format((float64(100000+r.IntN(900000)) + 0.5) * math.Pow10(r.IntN(12)-2)) // often a tie
				p.parse(strconv.FormatFloat(f, 'e', r.IntN(20), 64))
			}
			for range 2 {
				p.parseAroundTie(math.Abs(randomFloat(r, 1)))
			}
			p.check(t, m)
		})
	})
}

// parseAroundTie tries the number halfway between f and the float below it, and one just above that.
func (p *driver) parseAroundTie(f float64) {
	tie := new(big.Float).SetPrec(100).Add(big.NewFloat(f), big.NewFloat(math.Nextafter(f, 0)))
	digits, exponent, _ := strings.Cut(tie.SetMantExp(tie, -1).Text('e', 780), "e")
	p.parse(strings.TrimRight(digits, "0") + "e" + exponent)
	p.parse(strings.TrimRight(digits, "0") + strings.Repeat("0", 40) + "1e" + exponent)
}
