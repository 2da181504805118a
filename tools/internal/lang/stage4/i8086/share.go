package i8086

import (
	"example.com/bootlab/asm/source"
	"example.com/bootlab/asm/x86"
	"example.com/bootlab/tools/internal/lang/stage4/object"
	"example.com/bootlab/tools/internal/lang/stage4/syntax"
)

// A statement is a few steps of 12 to 40 bytes each, such as "add the third
// local to the accumulator", and programs repeat the same steps. Compact code
// outlines them: it has each step once in a segment, and a three-byte call wherever it is needed.

type action uint8

const (
	loading action = iota
	storing
	operating
	updating
	comparing
	pushing
	calling
)

// step identifies a sequence of instructions.
type step struct {
	action  action
	variant byte
	a, b    syntax.Term
}

type sharedStep struct {
	label object.Label
	emit  func()
	grows bool // it leaves words on the stack
}

type sharing struct {
	compact bool
	steps   map[step]object.Label // those of the current segment
	pending []sharedStep
}

// share emits a step, or a call to it. What emit does must follow from the step
// alone, since it may run later. The flags survive.
func (g *generator) share(s step, emit func()) {
	if !g.compact {
		emit()
		return
	}
	label, known := g.steps[s]
	if !known {
		if g.steps == nil {
			g.steps = map[step]object.Label{}
		}
		label = g.code.NewLabel()
		g.steps[s] = label
		g.pending = append(g.pending, sharedStep{label, emit, s.action >= pushing})
	}
	g.code.Call(label)
	if s.action >= pushing {
		g.held = syntax.Term{}
	}
}

func (g *generator) addShared() {
	compact := g.compact
	g.compact = false
	for _, s := range g.pending {
		g.code.Bind(s.label)
		if s.grows {
			g.code.Emit(x86.POP, bx)
			s.emit()
			g.code.Emit(x86.JMP, bx)
		} else {
			s.emit()
			g.code.Emit(x86.RET)
		}
	}
	g.sharing = sharing{compact: compact}
	g.held = syntax.Term{}
}

// segmentIsFull leaves room for the longest statement, or for the assembly routines.
func (g *generator) segmentIsFull() bool {
	const longestStep = 80
	const longestStatement = (syntax.MaxArguments + 8) * longestStep
	return g.code.SegmentSize()+len(g.pending)*longestStep > 1<<16-longestStatement
}

func (g *generator) nextSegment() {
	g.code.Line(nil)
	g.code.Frame(source.NearReturn)
	g.addShared()
	g.code.NewSegment()
}
