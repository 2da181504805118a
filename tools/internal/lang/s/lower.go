package s

import (
	_ "embed" // for the library
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"

	"example.com/bootlab/tools/internal/lang/lower"
)

//go:embed runtime.s4
var library string

const (
	// A longer program for the boot target calls routines to add and subtract, so that it fits.
	maxInlineBoot = 1500
	// A loop with fewer iterations left than this is quicker run than collapsed.
	minIterations = 4
)

// Options say how a program is lowered.
type Options struct {
	// Boot is set for the PC. Otherwise the program also reads its command line.
	Boot bool
	// Args set x1, x2 and so on.
	Args []uint64
	// Steps, if not nil, stops the program after that many instructions.
	Steps *uint64
	// Snapshot, if set, is the file in which the program saves its state as it stops or ends.
	Snapshot string
	// KeepLoops runs every iteration of every loop, as a debugger's user expects.
	KeepLoops bool
}

// ParseArgs reads a command line's numbers.
func ParseArgs(args []string) ([]uint64, error) {
	if len(args) > maxIndex {
		return nil, fmt.Errorf("there are %d arguments, and the limit for an S program is %d", len(args), maxIndex)
	}
	values := make([]uint64, len(args))
	for i, arg := range args {
		var err error
		if values[i], err = strconv.ParseUint(arg, 10, 64); err != nil {
			return nil, fmt.Errorf("the argument for x%d, %s, is not a whole number from 0 to %d", i+1, lower.Quoted(arg), uint64(math.MaxUint64))
		}
	}
	return values, nil
}

type lowering struct {
	*lower.Writer
	Options
	program   *Program
	labels    *labelling
	loops     map[int]*loop
	variables []variable
	inline    bool
	overflows []int // instructions that jump to an overflow report
}

// Lower returns the program as stage-4 text.
func (p *Program) Lower(options Options) string {
	l := &lowering{
		Writer: lower.NewWriter(p.name), Options: options, program: p, labels: p.labelling(),
		inline: !options.Boot || len(p.code) <= maxInlineBoot,
	}
	if !options.KeepLoops {
		l.loops = p.findLoops()
	}
	if p.file == nil {
		l.Enable("bytecode")
	}
	first := l.prologue()
	l.At(l.line(1), "")
	l.Function("main")
	if first != 1 {
		l.Statement("goto %s", l.target(first))
	}
	for n := 1; n <= len(p.code); n++ {
		l.instruction(n)
	}
	l.At(l.line(len(p.code)), "")
	l.Label("halt")
	l.Statement("return")
	for _, n := range l.overflows {
		l.At(l.line(n), "")
		l.Label(fmt.Sprintf("overflow_%d", n))
		l.Statement("rt_overflow(%d)", l.place(n))
	}
	l.At(lower.NoLine, "")
	if options.Snapshot != "" {
		l.snapshot()
	} else {
		l.Enable("limit")
	}
	return l.Finish(library)
}

// prologue sets the variables, calls main and prints y. It returns the first instruction to run.
func (l *lowering) prologue() int {
	values, first := l.program.start()
	for i, value := range l.Args {
		values[variable(i+1)] = value
	}
	used := map[variable]bool{0: true}
	for v := range values {
		used[v] = true
	}
	for _, in := range l.program.code {
		for _, v := range in.variables() {
			used[v] = true
		}
	}
	l.variables = slices.Sorted(maps.Keys(used))
	for _, v := range l.variables {
		l.Global(v.String(), 8)
	}
	inputs := func(v variable) bool { return !l.Boot && v != 0 && v&zBit == 0 }
	if slices.ContainsFunc(l.variables, inputs) {
		l.Start("rt_find_arguments()")
	}
	for _, v := range l.variables {
		if inputs(v) {
			l.Start("%s = rt_argument(%d, %d)", v, uint16(v), values[v])
		} else if values[v] != 0 {
			l.Start("%s = %d", v, values[v])
		}
	}
	if l.Steps != nil {
		l.Start("rt_steps = %d", *l.Steps)
	}
	l.Start("main()")
	l.Start("rt_result(y)")
	if l.Snapshot != "" {
		l.Start("rt_snapshot(0)")
	}
	l.Start("rt_exit(0)")
	return first
}

// line returns the source line of instruction n.
func (l *lowering) line(n int) int {
	if n < 1 || n > len(l.program.lines) {
		return lower.NoLine
	}
	return l.program.lines[n-1]
}

// place is what an error names: the source line, or else the instruction's number.
func (l *lowering) place(n int) int {
	if l.program.file == nil {
		return n
	}
	return l.line(n)
}

func (l *lowering) target(n int) string {
	if l.program.halts(n) {
		return "halt"
	}
	return l.labels.at[n].String()
}

func (l *lowering) instruction(n int) {
	in := l.program.code[n-1]
	l.At(l.line(n), "")
	name, named := l.labels.at[n]
	if named {
		l.Label(name.String())
		if name.number == 1 {
			l.Label(letters[name.letter : name.letter+1]) // the other way to write it, for a debugger
		}
	}
	lp := l.loops[n]
	if lp != nil {
		l.At(l.line(n), "takes many iterations of the loop at once")
		l.collapse(n, lp)
	}
	l.At(l.line(n), "")
	if l.Steps != nil {
		l.Statement("rt_step(%d)", n)
	}
	if l.program.file != nil {
		l.At(l.line(n), l.program.file.Line(l.line(n)))
	} else {
		l.At(lower.NoLine, l.labels.text(in))
	}
	v := in.variable
	switch {
	case in.op == opINC && l.inline:
		l.Statement("%s += %d", v, in.value)
		l.Statement("if %s [ %d goto overflow_%d", v, in.value, n)
		l.overflows = append(l.overflows, n)
	case in.op == opINC:
		l.Statement("rt_increase(&%s, %d, %d)", v, in.value, l.place(n))
	case in.op == opDEC && l.inline:
		l.Statement("if %s ]= %d goto subtract_%d", v, in.value, n)
		l.Statement("%s = %d", v, in.value)
		l.Label(fmt.Sprintf("subtract_%d", n))
		l.Statement("%s -= %d", v, in.value)
	case in.op == opDEC:
		l.Statement("rt_decrease(&%s, %d)", v, in.value)
	case in.op == opJNZ:
		l.Statement("if %s != 0 goto %s", v, l.target(int(in.value)))
	case in.op == opJMP:
		l.Statement("goto %s", l.target(int(in.value)))
	case in.op == opVAR:
		l.Statement("%s = %d", v, in.value)
	case in.op == opCPY:
		l.Statement("%s = %s", v, variable(in.value))
	}
}

// collapse takes as many whole iterations of a loop as surely follow its path, with
// no overflow and within the steps left. The loop's own code does the rest.
func (l *lowering) collapse(n int, lp *loop) {
	skip := fmt.Sprintf("turn_%d", n)
	for _, e := range lp.effects {
		switch {
		case e.zero:
			l.Statement("if %s != 0 goto %s", e.variable, skip)
		case e.counts():
			l.Statement("if %s [ %d goto %s", e.variable, e.least-minIterations*e.change, skip)
		case e.least > 0 && !e.drains():
			l.Statement("if %s [ %d goto %s", e.variable, e.least, skip)
		}
	}
	if l.Steps != nil {
		l.Statement("rt_iterations = rt_divide(rt_steps, %d)", lp.length)
	} else {
		l.Statement("rt_iterations = -1")
	}
	for _, e := range lp.effects {
		if e.change < 0 && !e.drains() {
			l.Statement("rt_limit_falling(%s, %d, %d)", e.variable, e.least, -e.change)
		}
		if e.peak > 0 {
			l.Statement("rt_limit_rising(%s, %d, %d)", e.variable, e.peak, max(e.change, 0))
		}
	}
	for _, e := range lp.effects {
		switch {
		case e.drains():
			l.Statement("%s = rt_drain(%s, %d)", e.variable, e.variable, -e.change)
		case e.change != 0:
			l.Statement("%s += rt_iterations * %d", e.variable, e.change)
		}
	}
	if l.Steps != nil {
		l.Statement("rt_steps -= rt_iterations * %d", lp.length)
	}
	l.Label(skip)
}

// snapshot writes the file as data with its values blank, and the function that fills them in.
func (l *lowering) snapshot() {
	p := l.program
	var state []instruction
	for _, v := range l.variables {
		state = append(state, instruction{op: opVAR, variable: v})
	}
	state = append(state, instruction{op: opJMP})
	version := Version3
	if !fits(version, max(len(state), len(p.code))) {
		version = Version1
	}
	header := appendHeader(nil, version, len(state), len(p.code))
	pieces := []string{string(header)}
	size := len(header) + len(p.extra)
	for _, in := range slices.Concat(state, p.code) {
		pieces = append(pieces, string(appendInstructions(nil, version, []instruction{in})))
		size += instructionSize
	}
	l.Enable("snapshot")
	l.Data("rt_snapshot_name", l.Snapshot, "\x00")
	l.Data("rt_snapshot_file", append(pieces, string(p.extra))...)
	l.Define("RT_SNAPSHOT_HEADER", len(header))
	l.Define("RT_SNAPSHOT_SIZE", size)
	l.Function("rt_save_variables")
	for _, v := range l.variables {
		l.Statement("rt_save(%s)", v)
	}
	l.Statement("return")
}
