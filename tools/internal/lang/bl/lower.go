package bl

import (
	_ "embed" // for the library
	"fmt"
	"strconv"
	"strings"

	"example.com/bootlab/tools/internal/lang/lower"
)

var (
	//go:embed runtime/values.s4
	valuesLibrary string
	//go:embed runtime/strings.s4
	stringsLibrary string
	//go:embed runtime/io.s4
	ioLibrary string
	//go:embed runtime/float.s4
	floatLibrary string
	//go:embed runtime/decimal.s4
	decimalLibrary string
	//go:embed runtime/bignum.s4
	bignumLibrary string
)

func libraries() []string {
	return []string{valuesLibrary, stringsLibrary, ioLibrary, floatLibrary, decimalLibrary, bignumLibrary}
}

const (
	wordBytes  = 8
	valueBytes = 16 // its bits, then its kind
)

type lowering struct {
	*lower.Writer
	program   *Program
	kinds     cellKinds
	names     *names
	recursive bool

	cells     []string
	cellBytes map[string]int
	constants []operand
	constant  map[operand]string
	texts     map[string]string // a string's bytes to their label
	allocates bool
}

// Lower returns the program as stage-4 text. The boot target differs only in
// how deep recursion may go.
func (p *Program) Lower(boot bool) string {
	l := &lowering{
		Writer: lower.NewWriter(p.file.Name), program: p, kinds: inferKinds(p), names: newNames(p), recursive: p.recursive(),
		cellBytes: map[string]int{}, constant: map[operand]string{}, texts: map[string]string{},
	}
	for _, f := range p.functions {
		l.function(f)
	}
	l.At(lower.NoLine, "")
	for _, o := range l.constants {
		l.Start("rt_set(&%s, %s)", l.constant[o], l.bitsAndKind(o))
	}
	l.Start("%s()", l.names.functions["main"])
	l.Start("rt_exit(0)")
	if l.allocates {
		l.visitStrings()
	}
	for _, name := range l.cells {
		l.Global(name, l.cellBytes[name])
	}
	if l.recursive && boot {
		l.Define("RT_MAX_DEPTH", MaxDepthBoot)
	} else if l.recursive {
		l.Define("RT_MAX_DEPTH", MaxDepth)
	}
	return l.Finish(libraries()...)
}

func (l *lowering) function(f *function) {
	l.At(f.pos.Line, "")
	l.Function(l.names.functions[f.name])
	for _, in := range f.body {
		l.At(in.line, l.program.file.Line(in.line))
		operands := in.operands
		target := func() string { return l.names.labels[labelKey{f.name, operands[len(operands)-1].text}] }
		switch in.op {
		case labelMark:
			l.Label(target())
		case "jmp":
			l.Statement("goto %s", target())
		case "call":
			l.call(in)
		case "mov":
			l.move(operands[0], operands[1])
		case "add", "sub", "mult", "div":
			l.arithmetic(in)
		case "p":
			l.print(operands[0])
		case "r":
			l.allocates = true
			l.Statement("rt_read(%s, %d)", l.address(operands[0]), in.line)
		case "f":
			flags := map[string]string{"w": "RT_OPEN_REPLACE", "a": "RT_OPEN_APPEND"}[operands[1].text]
			l.Statement("rt_file(%s, %s, %s, %d)", l.address(operands[0]), flags, l.address(operands[2]), in.line)
		default:
			l.branch(in, target())
		}
	}
	l.At(f.lastLine, "")
	l.Statement("return")
}

func (l *lowering) call(in instruction) {
	if l.recursive {
		l.Statement("rt_enter(%d)", in.line)
	}
	l.Statement("%s()", l.names.functions[in.operands[0].text])
	if l.recursive {
		l.Statement("rt_depth -= 1")
	}
}

func (l *lowering) move(to, from operand) {
	switch {
	case l.kinds.of(to) == integers:
		l.Statement("%s = %s", l.term(to), l.term(from))
	case from.kind == cellOperand:
		l.Statement("rt_move(%s, %s)", l.address(to), l.address(from))
	default:
		l.Statement("rt_set(%s, %s)", l.address(to), l.bitsAndKind(from))
	}
}

func (l *lowering) arithmetic(in instruction) {
	to := in.operands[0]
	a := in.operands[1]
	b := in.operands[2]
	switch {
	case l.kinds.of(to, a, b) != integers:
		routine := in.op
		if in.op == "add" && l.kinds.of(a, b)&strs != 0 {
			routine, l.allocates = "add_or_join", true
			if a.kind == stringOperand || b.kind == stringOperand {
				routine = "join"
			}
		}
		l.Statement("rt_%s(%s, %s, %s, %d)", routine, l.address(to), l.address(a), l.address(b), in.line)
	case in.op == "div" && (b.kind == cellOperand || b.bits == 0 || b.bits == -1):
		l.Statement("%s = rt_quotient(%s, %s, %d)", l.term(to), l.term(a), l.term(b), in.line)
	default:
		operator := map[string]string{"add": "+", "sub": "-", "mult": "*", "div": "/"}[in.op]
		l.Statement("%s = %s %s %s", l.term(to), l.term(a), operator, l.term(b))
	}
}

func (l *lowering) branch(in instruction, target string) {
	// rt_order is -1, 0 or 1, or 2 when a NaN leaves the two without an order.
	var operator, order string
	switch in.op {
	case "beq":
		operator, order = "==", "== 0"
	case "bne":
		operator, order = "!=", "!= 0"
	case "blt":
		operator, order = "<", "< 0"
	case "ble":
		operator, order = "<=", "<= 0"
	case "bgt":
		operator, order = ">", "== 1"
	case "bge":
		operator, order = ">=", "[= 1"
	}
	a, b := in.operands[0], in.operands[1]
	if l.kinds.of(a, b) == integers {
		l.Statement("if %s %s %s goto %s", l.term(a), operator, l.term(b), target)
		return
	}
	l.Statement("rt_order = rt_compare(%s, %s, %d)", l.address(a), l.address(b), in.line)
	l.Statement("if rt_order %s goto %s", order, target)
}

func (l *lowering) print(o operand) {
	switch {
	case o.kind == stringOperand:
		l.Statement("rt_print(%s, %d)", l.text(o.text), len(o.text))
	case l.kinds.of(o) == integers:
		l.Statement("rt_print_integer(%s)", l.term(o))
	default:
		l.Statement("rt_print_value(%s)", l.address(o))
	}
}

// term returns an operand that is always an integer.
func (l *lowering) term(o operand) string {
	if o.kind != cellOperand {
		return strconv.FormatInt(o.bits, 10)
	}
	l.declare(o.text, wordBytes)
	return o.text
}

// address returns the address of a whole value, and enables what the library needs for it.
func (l *lowering) address(o operand) string {
	if l.kinds.of(o)&floats != 0 {
		l.Enable("floats")
	}
	if l.kinds.of(o)&strs != 0 {
		l.Enable("strings")
	}
	if o.kind == cellOperand {
		l.declare(o.text, valueBytes)
		return "&" + o.text
	}
	o = operand{kind: o.kind, text: o.text, bits: o.bits}
	name, known := l.constant[o]
	if !known {
		name = l.names.fresh(constantName(o))
		l.constant[o], l.constants = name, append(l.constants, o)
		l.declare(name, valueBytes)
	}
	return "&" + name
}

func constantName(o operand) string {
	switch o.kind {
	case integerOperand:
		return "integer_" + strings.ReplaceAll(strconv.FormatInt(o.bits, 10), "-", "minus_")
	case floatOperand:
		return "float_" + strings.ReplaceAll(o.text, "-", "minus_")
	}
	return "literal"
}

func (l *lowering) declare(name string, size int) {
	if l.cellBytes[name] == 0 {
		l.cells = append(l.cells, name)
	}
	l.cellBytes[name] = max(l.cellBytes[name], size)
}

// bitsAndKind returns a constant's two words, as arguments.
func (l *lowering) bitsAndKind(o operand) string {
	const emptyString = 2 // the kind of a string is this plus its length
	switch o.kind {
	case integerOperand:
		return l.term(o) + ", RT_INTEGER"
	case floatOperand:
		return fmt.Sprintf("%#x, RT_FLOAT", uint64(o.bits))
	}
	return fmt.Sprintf("%s, %d", l.text(o.text), emptyString+len(o.text))
}

func (l *lowering) text(bytes string) string {
	if l.texts[bytes] == "" {
		l.texts[bytes] = l.names.fresh("text")
		if bytes == "" {
			l.Data(l.texts[bytes], "\x00") // so that the label has a place of its own
		} else {
			l.Data(l.texts[bytes], bytes)
		}
	}
	return "." + l.texts[bytes]
}

// visitStrings writes the function that shows the collector each cell that may hold a string.
func (l *lowering) visitStrings() {
	l.Function("rt_visit_cells")
	for _, name := range l.cells {
		if l.kinds[name]&strs != 0 {
			l.Statement("rt_visit(&%s)", name)
		}
	}
	l.Statement("return")
	l.Define("RT_MAX_HEAP", MaxStrings)
	l.Define("RT_CELL_BYTES", valueBytes*len(l.cells))
}
