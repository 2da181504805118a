package bl_test

import (
	"fmt"
	"math/big"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"example.com/bootlab/tools/internal/lang/lower/guest"
)

// A value is a string if text is set, else a float if float is set, else an integer.
type value struct {
	integer int64
	float   *float64
	text    *string
}

func (v value) String() string {
	switch {
	case v.text != nil:
		return *v.text
	case v.float != nil:
		return formatG(*v.float)
	}
	return strconv.FormatInt(v.integer, 10)
}

func (v value) asFloat() float64 {
	if v.float != nil {
		return *v.float
	}
	return float64(v.integer)
}

func (v value) exact() *big.Float {
	if v.float != nil {
		return exact(*v.float)
	}
	return new(big.Float).SetInt64(v.integer)
}

func readValue(text string) value {
	if n, err := strconv.ParseInt(text, 10, 64); err == nil {
		return value{integer: n}
	}
	if f, err := strconv.ParseFloat(text, 64); err == nil {
		return value{float: &f}
	}
	return value{text: &text}
}

// model interprets a program whose lines are words with one space between, and whose labels are unique.
type model struct {
	lines  []string
	cells  map[string]value
	input  []string
	output strings.Builder
}

func (m *model) load(operand string) value {
	switch operand[0] {
	case '$':
		return readValue(operand[1:])
	case '"':
		text, _ := strconv.Unquote(operand)
		return value{text: &text}
	}
	return m.cells[operand]
}

// call runs a function, and returns false after a run-time error.
func (m *model) call(name string) bool {
	for n := slices.Index(m.lines, "<"+name) + 1; n < len(m.lines) && m.lines[n][0] != '<'; n++ {
		words, problem := strings.Fields(m.lines[n]), ""
		op := words[0]
		switch op {
		case "mov":
			m.cells[words[1]] = m.load(words[2])
		case "p":
			m.output.WriteString(m.load(words[1]).String())
		case "r":
			m.input = append(m.input, "")
			m.cells[words[1]], m.input = readValue(m.input[0]), m.input[1:]
		case "jmp":
			n = slices.Index(m.lines, words[1])
		case "call":
			if !m.call(words[1]) {
				return false
			}
		case "add", "sub", "mult", "div":
			m.cells[words[1]], problem = calculate(op, m.load(words[2]), m.load(words[3]))
		case "beq", "bne", "blt", "ble", "bgt", "bge":
			var taken bool
			taken, problem = compare(op, m.load(words[1]), m.load(words[2]))
			if taken {
				n = slices.Index(m.lines, words[3])
			}
		}
		if problem != "" {
			fmt.Fprintf(&m.output, "random.basm:%d: error: %s\n", n+1, problem)
			return false
		}
	}
	return true
}

func calculate(op string, a, b value) (value, string) {
	hasText := a.text != nil || b.text != nil
	switch {
	case hasText && op == "add":
		return value{text: new(a.String() + b.String())}, ""
	case hasText:
		return a, "arithmetic on a string: only add takes one"
	case a.float != nil || b.float != nil:
		return value{float: new(apply(op, a.asFloat(), b.asFloat()))}, ""
	case op == "div" && b.integer == 0:
		return a, "integer division by zero"
	}
	return value{integer: apply(op, a.integer, b.integer)}, ""
}

func apply[T int64 | float64](op string, a, b T) T {
	switch op {
	case "add":
		return a + b
	case "sub":
		return a - b
	case "mult":
		return a * b
	}
	return a / b
}

func compare(op string, a, b value) (taken bool, problem string) {
	if (a.text == nil) != (b.text == nil) {
		return false, "a string is compared with a number"
	}
	o := order(a.exact(), b.exact())
	if a.text != nil {
		o = int64(strings.Compare(*a.text, *b.text))
	}
	return map[string]bool{"beq": o == 0, "bne": o != 0, "blt": o == -1, "ble": o <= 0, "bgt": o == 1, "bge": o == 0 || o == 1}[op], ""
}

type generator struct {
	*rand.Rand
	lines  []string
	labels int
}

func (g *generator) pick(choices string) string {
	words := strings.Fields(choices)
	return words[g.IntN(len(words))]
}

func (g *generator) add(words ...string) { g.lines = append(g.lines, strings.Join(words, " ")) }

func (g *generator) label() string {
	g.labels++
	return fmt.Sprint("@l", g.labels)
}

// block mostly keeps each cell to one family of types, so that few programs end early.
func (g *generator) block(length, depth int, callees string) {
	const (
		integerCells = "r0 r1 r59 m7"
		integers     = integerCells + " $1 $-1 $3 $7 $-12345 $4294967296 $9223372036854775807 $-9223372036854775808"
		numberCells  = "r2 r3 m100000"
		numbers      = integers + " r2 r3 m100000 r2 r3 $0.1 $-2.5 $1e300 $0.0 $5e-324 $9007199254740992.0"
		textCells    = "m0 m1 r4"
		literals     = `"" "a" "ab" "b;\n" "\"\\" "RT_FLOAT" "//"`
		arithmetic   = "add sub mult div"
		branches     = "beq bne blt ble bgt bge"
	)
	for range length {
		family := []string{integers, numbers, textCells + " " + literals}[g.IntN(3)]
		n := g.IntN(200)
		switch {
		case n < 30:
			g.add(g.pick(arithmetic), g.pick(integerCells), g.pick(integers), g.pick(strings.TrimPrefix(integers, integerCells)+" r0"))
		case n < 60:
			g.add(g.pick(arithmetic), g.pick(numberCells), g.pick(numbers), g.pick(strings.TrimPrefix(numbers, integerCells)))
		case n < 75:
			g.add("add", g.pick(textCells), g.pick(textCells+" "+literals), g.pick(numbers+" "+literals))
		case n < 85:
			g.add("add", g.pick(textCells), g.pick(family), g.pick(literals))
		case n < 95:
			g.add("mov", g.pick(textCells), g.pick(textCells+" "+literals))
		case n < 105:
			g.add("mov", g.pick(numberCells), g.pick(numbers))
		case n < 150:
			g.add("p", g.pick(family+" r5"))
			g.add("p", `"\n"`)
		case n < 155:
			g.add("r", "r5")
		case n < 157:
			g.add(g.pick(arithmetic), "r5", g.pick(family), "r5")
		case n < 165 && callees != "":
			g.add("call", g.pick(callees))
		case n < 190 && depth > 0:
			skip := g.label()
			g.add(g.pick(branches), g.pick(family), g.pick(family), skip)
			g.block(3, depth-1, callees)
			g.add(skip)
		case depth > 0:
			top, end := g.label(), g.label()
			counter := fmt.Sprint("m", 1000+g.labels)
			g.add("mov", counter, "$3")
			g.add(top)
			g.add("ble", counter, "$0", end)
			g.block(4, depth-1, callees)
			g.add("sub", counter, counter, "$1")
			g.add("jmp", top)
			g.add(end)
		}
	}
}

func TestGeneratedProgramsAgreeWithModel(t *testing.T) {
	guest.Each(t, func(t *testing.T, m guest.Machine) {
		guest.Seeds(t, 25, func(r *rand.Rand) {
			g := generator{Rand: r}
			g.add("<first")
			g.block(8, 1, "last")
			g.add("<main")
			for _, start := range []string{"r0 $5", `m0 ""`, `m1 "x"`, `r4 "y"`, "r2 $1.5", "r3 $2", "m100000 $-3"} {
				g.add("mov", start)
			}
			g.block(60, 2, "first last")
			g.add("<last")
			g.block(8, 1, "")
			var input []string
			for range r.IntN(6) {
				input = append(input, g.pick("12 -7 +3 2.5 1e3 9223372036854775808 -9223372036854775808 word 1.2.3 - 1e"))
			}
			want := model{lines: g.lines, cells: map[string]value{}, input: input}
			status := 0
			if !want.call("main") {
				status = 1
			}
			program := guest.Program{Name: "random.basm", Text: strings.Join(g.lines, "\n"), Input: strings.Join(input, "\n")}
			m.Expect(t, program, guest.Result{Output: want.output.String(), Status: status})
		})
	})
}
