package stage4_test

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
)

// The generator writes a program's text and, beside it, closures that do the
// same to a model in which every variable is eight bytes and a pointer is a slice.

type model struct {
	globals map[string][]byte
	output  strings.Builder
}

type frame struct {
	*model
	locals   map[string][]byte
	pointers map[string][]byte
	result   int64 // what a bare return gives
}

func (f *frame) memory(name string) []byte {
	if local, ok := f.locals[name]; ok {
		return local
	}
	return f.globals[name]
}

func loadBytes(from []byte, width int) int64 {
	var word [8]byte
	copy(word[:], from[:width])
	return int64(binary.LittleEndian.Uint64(word[:]))
}

func storeBytes(to []byte, width int, v int64) {
	copy(to[:width], binary.LittleEndian.AppendUint64(nil, uint64(v)))
}

// expression is some text and its meaning.
type expression struct {
	text  string
	value func(*frame) int64
}

// action runs a statement, and reports whether it returned from the function.
type action func(*frame) (returned bool)

type function struct {
	name      string
	arguments int
	variables []string
	body      action
}

func (fn *function) call(m *model, args []int64) int64 {
	f := &frame{model: m, locals: map[string][]byte{}, pointers: map[string][]byte{}}
	for i, name := range fn.variables {
		f.locals[name] = make([]byte, 8)
		if i < len(args) {
			storeBytes(f.locals[name], 8, args[i])
		}
	}
	fn.body(f)
	return f.result
}

type generator struct {
	*rand.Rand
	text      strings.Builder
	functions []*function
	variables []string // in scope
	targets   []string // what pointers may point at
	labels    int
}

const arraySize = 64

var globalNames = []string{"g0", "g1", "g2", "wide"}

func pick[T any](g *generator, from ...T) T { return from[g.IntN(len(from))] }

func (g *generator) line(format string, args ...any) { fmt.Fprintf(&g.text, format+"\n", args...) }

func (g *generator) label() string {
	g.labels++
	return fmt.Sprint("label", g.labels)
}

func (g *generator) number() int64 {
	switch g.IntN(5) {
	case 0:
		return pick[int64](g, 0, 1, -1, 2, 10, 255, 256, 0xFFFF, math.MaxInt64, math.MinInt64, math.MaxInt32, math.MinInt32, math.MaxUint32)
	case 1:
		return 1<<g.IntN(64) + g.Int64N(3) - 1
	case 2:
		return g.Int64N(80) - 8
	}
	return int64(g.Uint64()) >> g.IntN(64)
}

func constant(v int64) expression {
	return expression{fmt.Sprint(v), func(*frame) int64 { return v }}
}

// place returns something that can be assigned.
func (g *generator) place() (text string, width int, memory func(*frame) []byte) {
	if len(g.targets) > 0 && g.IntN(4) == 0 {
		pointer, width := pick(g, "p", "q"), pick(g, 1, 2, 4, 8)
		return fmt.Sprintf("*%d%s", width, pointer), width, func(f *frame) []byte { return f.pointers[pointer] }
	}
	name := pick(g, g.variables...)
	return name, 8, func(f *frame) []byte { return f.memory(name) }
}

func (g *generator) term() expression {
	switch g.IntN(12) {
	case 0:
		inner := g.term()
		return expression{"~" + inner.text, func(f *frame) int64 { return ^inner.value(f) }}
	case 1, 2, 3, 4:
		return constant(g.number())
	}
	text, width, memory := g.place()
	return expression{text, func(f *frame) int64 { return loadBytes(memory(f), width) }}
}

func operate(a int64, op byte, b int64) int64 {
	switch op {
	case '+':
		return a + b
	case '-':
		return a - b
	case '*':
		return a * b
	case '/':
		return a / b
	case '%':
		return a % b
	case '&':
		return a & b
	case '|':
		return a | b
	case '^':
		return a ^ b
	case '<':
		return a << (b & 63)
	case '>':
		return int64(uint64(a) >> (b & 63))
	}
	return b
}

func (g *generator) operator() byte { return pick(g, []byte("++--**/%&|^<>")...) }

// rightOf returns an operand for op; a divisor is never 0 or -1.
func (g *generator) rightOf(op byte) expression {
	if op != '/' && op != '%' {
		return g.term()
	}
	v := g.number()
	if v != 0 && v != -1 && g.IntN(2) == 0 {
		return constant(v)
	}
	t := g.term()
	g.line("divisor = %s | 2\ndivisor &= -2", t.text)
	return expression{"divisor", func(f *frame) int64 { return (t.value(f) | 2) &^ 1 }}
}

func (g *generator) rvalue() expression {
	kind := g.IntN(8)
	switch {
	case kind < 2:
		return g.term()
	case kind < 4 && len(g.functions) > 0:
		return g.call()
	}
	a, op := g.term(), g.operator()
	b := g.rightOf(op)
	return expression{fmt.Sprintf("%s %c %s", a.text, op, b.text), func(f *frame) int64 { return operate(a.value(f), op, b.value(f)) }}
}

func (g *generator) call() expression {
	callee := pick(g, g.functions...)
	args, texts := make([]expression, callee.arguments), make([]string, callee.arguments)
	for i := range args {
		args[i] = g.term()
		texts[i] = args[i].text
	}
	return expression{callee.name + "(" + strings.Join(texts, ", ") + ")", func(f *frame) int64 {
		values := make([]int64, len(args))
		for i, arg := range args {
			values[i] = arg.value(f)
		}
		return callee.call(f.model, values)
	}}
}

func (g *generator) assignment() action {
	text, width, memory := g.place()
	op := pick(g, ' ', g.operator())
	var right expression
	if op == '/' || op == '%' {
		right = g.rightOf(op)
	} else {
		right = g.rvalue()
	}
	g.line("%s %c= %s", text, op, right.text)
	return func(f *frame) bool {
		value := right.value(f)
		f.result = operate(loadBytes(memory(f), width), op, value)
		storeBytes(memory(f), width, f.result)
		return false
	}
}

func (g *generator) aim(pointer string) action {
	target, offset := pick(g, g.targets...), 0
	if target == "array" || target == "wide" {
		offset = g.IntN(arraySize - 8)
	}
	g.line("%s = &%s + %d", pointer, target, offset)
	return func(f *frame) bool {
		f.pointers[pointer] = f.memory(target)[offset:]
		return false
	}
}

var comparisons = []struct {
	text  string
	holds func(a, b int64) bool
}{
	{"==", func(a, b int64) bool { return a == b }},
	{"!=", func(a, b int64) bool { return a != b }},
	{"<", func(a, b int64) bool { return a < b }},
	{"<=", func(a, b int64) bool { return a <= b }},
	{">", func(a, b int64) bool { return a > b }},
	{">=", func(a, b int64) bool { return a >= b }},
	{"[", func(a, b int64) bool { return uint64(a) < uint64(b) }},
	{"[=", func(a, b int64) bool { return uint64(a) <= uint64(b) }},
	{"]", func(a, b int64) bool { return uint64(a) > uint64(b) }},
	{"]=", func(a, b int64) bool { return uint64(a) >= uint64(b) }},
}

// skip jumps over a block, or over a bare return, which gives the left side.
func (g *generator) skip(depth int) action {
	a := g.term()
	comparison := pick(g, comparisons...)
	label := g.label()
	b := pick(g, a, g.term(), g.term(), g.term())
	g.line("if %s %s %s goto %s", a.text, comparison.text, b.text, label)
	body := action(func(*frame) bool { return true })
	if g.IntN(12) == 0 {
		g.line("return")
	} else {
		body = g.block(depth+1, 1+g.IntN(4))
	}
	g.line(":%s", label)
	return func(f *frame) bool {
		f.result = a.value(f)
		return !comparison.holds(f.result, b.value(f)) && body(f)
	}
}

func (g *generator) loop(depth int) action {
	count := 1 + g.IntN(3)
	label := g.label()
	middle := g.label()
	entersMiddle := g.IntN(4) == 0
	g.line("count%d = %d", depth, count)
	if entersMiddle {
		g.line("goto %s", middle)
	}
	g.line(":%s", label)
	top := g.block(depth+1, g.IntN(4))
	g.line(":%s", middle)
	bottom := g.block(depth+1, 1+g.IntN(3))
	g.line("count%d -= 1\nif count%[1]d > 0 goto %s", depth, label)
	return func(f *frame) bool {
		for i := range count {
			if (i > 0 || !entersMiddle) && top(f) || bottom(f) {
				return true
			}
		}
		return false
	}
}

const deepest = 2

func (g *generator) statement(depth int) action {
	kind := g.IntN(16)
	switch {
	case depth > deepest+1:
	case kind < 3 && depth <= deepest:
		return g.skip(depth)
	case kind < 5 && depth < deepest:
		return g.loop(depth)
	case kind == 5 && len(g.targets) > 0:
		return g.aim(pick(g, "p", "q"))
	case kind == 6 && len(g.functions) > 0:
		call := g.call()
		g.line("%s", call.text)
		return func(f *frame) bool { call.value(f); return false }
	case kind < 9:
		t := g.term()
		g.line("hash *= 1000003\nhash += %s", t.text)
		return func(f *frame) bool {
			storeBytes(f.globals["hash"], 8, loadBytes(f.globals["hash"], 8)*1000003+t.value(f))
			return false
		}
	}
	return g.assignment()
}

func sequence(actions []action) action {
	return func(f *frame) bool {
		for _, a := range actions {
			if a(f) {
				return true
			}
		}
		return false
	}
}

func (g *generator) block(depth, statements int) action {
	actions := make([]action, statements)
	for i := range actions {
		actions[i] = g.statement(depth)
	}
	return sequence(actions)
}

// function writes a long function or, to be inlined, a short one with no branch.
func (g *generator) function(short bool) *function {
	fn := &function{name: fmt.Sprint("f", len(g.functions)), arguments: g.IntN(4)}
	g.line("function %s", fn.name)
	locals := fn.arguments + g.IntN(14)
	depth := 0
	statements := 4 + g.IntN(10)
	if short {
		locals = fn.arguments + g.IntN(2)
		depth = deepest + 2
		statements = g.IntN(3)
	}
	for i := range locals {
		fn.variables = append(fn.variables, fmt.Sprint("v", i))
		g.line("local v%d", i)
	}
	g.line("local divisor\nlocal p\nlocal q\nlocal count0\nlocal count1")
	for _, name := range fn.variables[fn.arguments:] {
		g.line("%s = 0", name)
	}
	g.variables, g.targets = slices.Concat(fn.variables, globalNames), nil
	var actions []action
	if !short || g.IntN(3) == 0 {
		g.targets = append([]string{"array", "array"}, pick(g, globalNames, g.variables)...)
		actions = append(actions, g.aim("p"), g.aim("q"))
	}
	actions = append(actions, g.block(depth, statements))
	if g.IntN(3) == 0 {
		actions = append(actions, g.assignment())
		g.line("return")
	} else {
		result := g.rvalue()
		g.line("return %s", result.text)
		actions = append(actions, func(f *frame) bool { f.result = result.value(f); return true })
	}
	fn.body = sequence(actions)
	return fn
}

// generateProgram returns a program and its output. On the boot target, a large
// array makes it and "wide" far, and padding makes the code compact.
func generateProgram(seed uint64, largeArrays, padded bool) (text, output string) {
	g := &generator{Rand: rand.New(rand.NewPCG(seed, 4))}
	m := &model{globals: map[string][]byte{"array": make([]byte, arraySize), "hash": make([]byte, 8)}}
	size := arraySize
	if largeArrays {
		size = 20000 + g.IntN(16)
	}
	g.line("global hash\nglobal g0\nglobal g1\nglobal g2\nglobal %d array\nglobal %[1]d wide\nglobal n", size)
	for _, name := range globalNames {
		m.globals[name] = make([]byte, arraySize)
	}
	if padded {
		g.text.WriteString(strings.Repeat("n = 0\n", 3000))
	}
	g.line("main()\nsyscall(60, 0)\n%s", showFunction)
	for i := range 8 {
		g.functions = append(g.functions, g.function(i < 3 || i == 5))
	}
	g.line("function main")
	g.variables, g.targets = globalNames, nil
	top := &frame{model: m}
	for range 8 {
		call := g.call()
		g.line("n = %s\nshow(n)\nshow(hash)", call.text)
		fmt.Fprintf(&m.output, "%d\n%d\n", call.value(top), loadBytes(m.globals["hash"], 8))
	}
	for _, name := range globalNames {
		g.line("show(%s)", name)
		fmt.Fprintf(&m.output, "%d\n", loadBytes(m.globals[name], 8))
	}
	g.line("return")
	return g.text.String(), m.output.String()
}
