package asm

import (
	"math"
	"time"

	"example.com/bootlab/asm/source"
	"example.com/bootlab/asm/x86"
)

// An action is what a parsed line does in each pass.
type action interface {
	run(a *assembler)
}

type actionFunc func(a *assembler)

func (f actionFunc) run(a *assembler) { f(a) }

type statement struct {
	sourceSite
	action action
}

// assembler holds one assembly. The first pass preprocesses and parses the
// text; later ones only run its statements again, until no label moves. They
// take each forward label from the pass before, as NASM does, because which
// jumps end up short can depend on that.
type assembler struct {
	problems
	symbolTable
	output

	options       Options
	format        outputFormat
	transcript    *transcript // set by Preprocess
	files         files
	main          []line
	clock         time.Time
	parser        parser
	statements    []statement
	stale         bool    // the preprocessor would now decide otherwise than it did
	summed        bool    // the expression in hand has added like terms, which makes NASM reorder registers
	firstRegister x86.Reg // of the address in hand, which NASM prefers as its base
	repeated      int64   // against maxRepeatedBytes
	scratch       []byte
}

func newAssembler(file *source.File, options Options) *assembler {
	a := &assembler{options: options, main: splitLines(file)}
	a.files = files{fsys: options.FS, dirs: options.IncludeDirs, texts: map[string][]line{}, blobs: map[string][]byte{}}
	a.symbols = make(map[string]*symbol, len(a.main)/8)
	a.sectionsByName = map[string]*section{}
	a.statements = make([]statement, 0, len(a.main))
	a.at.line = &line{file: file, shown: source.Pos{File: file.Name}}
	a.chooseFormat()
	a.applyWarningOptions()
	return a
}

// runPasses repeats passes until no label moves, or an error ends them.
func (a *assembler) runPasses() {
	fewest, stalled := math.MaxInt, 0
	for !a.stopped {
		if a.pass == 0 || !a.replayPass() {
			a.parsePass()
		}
		if a.stopped {
			return
		}
		a.provisional = true
		a.muted = a.transcript != nil
		moved := !a.isObject() && a.layOut()
		a.muted = false
		a.dropUndefined()
		if !moved && a.changed == nil && !a.usedUnresolved {
			return
		}
		// A long source can take many passes, since its labels converge from the top down.
		stalled++
		if a.pass > 1 && a.changes < fewest {
			fewest, stalled = a.changes, 0
		} else if stalled >= maxStalledPasses {
			a.reportNoConvergence()
		}
	}
}

func (a *assembler) reportNoConvergence() {
	subject := "the layout"
	if a.changed != nil {
		a.at, subject = a.changed.definition, "the value of "+a.changed.name
	}
	a.fatalf("%s still changes after the limit of %d passes; it depends on itself", subject, maxStalledPasses)
}

func (a *assembler) startPass(keepPermanent bool) {
	a.pass++
	a.changed, a.changes, a.usedUnresolved, a.stale = nil, 0, false, false
	a.discard(keepPermanent)
	a.warningState, a.warningStack = a.initialWarnings, nil
	a.resetOutput()
}

// parsePass makes a pass that starts from the text.
func (a *assembler) parsePass() {
	a.startPass(false)
	a.provisional = false
	a.statements = a.statements[:0]
	a.parser = parser{a: a, keywords: keywords(), mode: x86.Mode(max(16, 8*a.format.pointerSize)), userSection: "[section .text]"}
	if a.transcript != nil {
		a.transcript = &transcript{}
	}
	newPreprocessor(a).run()
	if a.transcript == nil {
		a.parser.finish()
	}
}

// replayPass makes a pass over the parsed statements. It gives up if the
// preprocessor has used a value that has changed since.
func (a *assembler) replayPass() bool {
	a.startPass(true)
	a.provisional = true
	for i := 0; i < len(a.statements) && !a.stopped; i++ {
		a.at, a.lineStart = a.statements[i].sourceSite, a.here.offset
		_, isAssumption := a.statements[i].action.(*assumption)
		a.muted = a.transcript != nil && !isAssumption
		a.statements[i].action.run(a)
		a.muted = false
		if a.stale {
			a.undoPass()
			return false
		}
	}
	return true
}

// add runs a newly parsed action, and keeps it for later passes.
func (a *assembler) add(act action) {
	a.statements = append(a.statements, statement{a.at, act})
	a.provisional, a.lineStart = true, a.here.offset
	act.run(a)
	a.provisional = false
}

// assumption records a value that the preprocessor took from symbols or $.
type assumption struct {
	expr  *node
	value int64
	taken bool
}

func (s *assumption) run(a *assembler) {
	value, _ := a.criticalNumber(s.expr, "the preprocessor")
	a.stale = a.stale || s.taken && value != s.value
	s.value, s.taken = value, true
}

// evaluate gives the preprocessor the value of an expression, or 0 after an error.
func (a *assembler) evaluate(tokens []token) int64 {
	p := &a.parser
	p.start(tokens)
	expr := p.expression()
	t := p.peek()
	if isAlphanumeric(t) || t.is(",") {
		a.warnf(warnTrailing, t.text, "the expression ends before %s; like NASM, bootlab ignores the rest of the line", t.text)
		p.tokens = nil
	}
	p.expectEnd()
	if p.failed {
		return 0
	}
	if !p.symbolic {
		defer p.releaseNodes()
		value, _ := a.criticalNumber(expr, "the preprocessor")
		return value
	}
	assumed := &assumption{expr: expr}
	a.add(assumed)
	return assumed.value
}
