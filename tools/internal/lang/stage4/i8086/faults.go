package i8086

import (
	"fmt"
	"math"
	"path/filepath"

	"example.com/bootlab/asm/source"
	"example.com/bootlab/asm/x86"
	"example.com/bootlab/tools/internal/lang/stage4/object"
	"example.com/bootlab/tools/internal/lang/stage4/syntax"
)

// fault names a function of the library that reports an error and exits.
type fault string

const (
	stackOverflow fault = "stack_overflow"
	divideError   fault = "divide_error"
	pastTheEnd    fault = "past_the_end"
	noCaller      fault = "no_caller"
	ranIntoData   fault = "ran_into_data"
)

var faults = []fault{stackOverflow, divideError, pastTheEnd, noCaller, ranIntoData}

// addFaults gives each fault a way in that needs no room on the stack.
func (g *generator) addFaults() {
	g.code.Function(libraryPrefix+"faults", source.Outermost)
	for _, f := range faults {
		label, used := g.named[string(f)]
		if used {
			g.code.Bind(label)
			g.code.Emit(x86.MOV, sp, immediate(stackTop))
			g.beginCall()
			g.code.CallFar(g.entryOf(g.library[string(f)]))
		}
	}
}

// sourceNames numbers the files that statements come from, and returns the
// table of their names for the library. Without their folders, the code is the
// same wherever it is built.
func sourceNames(p *syntax.Program) (numbers map[string]int, table *source.File) {
	numbers = map[string]int{}
	text := []byte(":source_names\nbyte 0")
	for i := range p.Statements {
		pos := p.Statements[i].Pos
		if pos.Line != 0 && numbers[pos.File] == 0 {
			numbers[pos.File] = len(numbers) + 1
			for _, c := range []byte(source.Printable(filepath.Base(pos.File)) + "\x00") {
				text = fmt.Appendf(text, ",%d", c)
			}
		}
	}
	return numbers, source.New("source_names.s4", text)
}

// blame stores the place that a fault's message names. Line 0 names none.
func (g *generator) blame(pos source.Pos) {
	file := g.sources[pos.File]
	if pos.Line > math.MaxUint16 || file > math.MaxUint16 {
		pos.Line = 0
	}
	g.code.Emit(x86.MOV, object.Memory(x86.NoReg, faultLine, 2), immediate(pos.Line))
	if pos.Line != 0 && len(g.sources) > 1 {
		g.code.Emit(x86.MOV, object.Memory(x86.NoReg, faultFile, 2), immediate(file))
	}
}

// blameDivision prepares for a statement whose division may fail.
func (g *generator) blameDivision(s *syntax.Statement) {
	mayFail := func(op syntax.Operator, divisor syntax.Term) bool {
		return (op == syntax.Divide || op == syntax.Remainder) && (divisor.Kind != syntax.Number || divisor.Value == 0 || divisor.Value == -1)
	}
	right := s.A
	if s.Operator != syntax.NoOperator {
		right = syntax.Term{}
	}
	if mayFail(s.Operator, s.B) || mayFail(s.Update, right) {
		g.blame(s.Pos)
	}
}

// checkStack starts a function, with DI at the top of its frame.
func (g *generator) checkStack(function int32) {
	var pos source.Pos
	start := g.Functions[function].Start
	if g.Is(start, syntax.Enter) {
		pos = g.Statements[start].Pos
	}
	fits := g.code.NewLabel()
	g.code.Emit(x86.CMP, di, immediate(g.stackLimit+g.frames[function]))
	g.code.JumpIf(x86.CondAE, fits)
	g.blame(pos)
	g.code.Jump(g.label(string(stackOverflow)))
	g.code.Bind(fits)
}
