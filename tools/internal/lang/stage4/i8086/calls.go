package i8086

import (
	"example.com/bootlab/asm/source"
	"example.com/bootlab/asm/x86"
	"example.com/bootlab/tools/internal/lang/stage4/object"
	"example.com/bootlab/tools/internal/lang/stage4/syntax"
)

// As on x86-64, argument or local N is at [bp-8N], under the saved frame pointer
// and the return address. An interrupt may overwrite anything below SP, so the
// caller leaves a gap for those two, points DI at it, pushes the arguments and
// calls. The callee moves the return address up into the gap.

// linkSize is that of the gap: BP and a far return address.
const linkSize = 6

func (g *generator) entryOf(label syntax.LabelID) object.Label {
	at := g.jumpTarget(label)
	if at == syntax.External {
		return g.label(g.Labels[label].Name)
	}
	return g.entries[g.Statements[at].Function]
}

func (g *generator) beginCall() {
	g.share(step{action: calling}, func() {
		g.code.Emit(x86.SUB, sp, immediate(linkSize))
		g.code.Emit(x86.MOV, di, sp)
	})
}

func (g *generator) call(s *syntax.Statement, resultSeen bool) {
	at := g.jumpTarget(s.Label)
	if at != syntax.External && !g.Is(at, syntax.Enter) {
		// With no prologue there, the next return ends the caller: it is a goto.
		g.code.Jump(object.Label(s.Label))
		return
	}
	g.beginCall()
	for _, arg := range s.Args {
		g.push(arg)
	}
	g.code.CallFar(g.entryOf(s.Label))
	g.held = syntax.Term{}
	if s.Dest.Kind != syntax.None {
		g.blameDivision(s)
		g.finish(s, resultSeen)
	}
}

func (g *generator) push(t syntax.Term) {
	switch {
	case t == g.held:
		t = accumulator
	case g.needsAccumulator(t):
		g.load(t)
		t = accumulator
	}
	if t == accumulator {
		g.pushWords(accumulatorWords[:])
		return
	}
	if t.Kind == syntax.Number && t.Value > 9 && t.Value <= 0xFFFF {
		// Such a number seldom comes twice, but its zeros do.
		words := g.operand(t)
		g.share(step{action: pushing}, func() { g.pushWords(words[1:]) })
		g.pushWords(words[:1])
		return
	}
	g.share(step{action: pushing, a: t}, func() {
		words := g.operand(t)
		g.pushWords(words[:])
	})
}

func (g *generator) pushWords(words []x86.Arg) {
	for i := len(words) - 1; i >= 0; i-- {
		word := words[i]
		if word.Kind == x86.ImmArg {
			if i == len(words)-1 || word != words[i+1] {
				g.move(ax, word)
			}
			word, g.held = ax, syntax.Term{}
		}
		g.code.Emit(x86.PUSH, word)
	}
}

// enterUncalled starts a function that is reached by goto or from the line above.
func (g *generator) enterUncalled(function int32) {
	g.beginCall()
	g.code.CallFar(g.entries[function])
	g.code.Jump(g.label(string(noCaller)))
}

func (g *generator) enter(function int32) {
	g.code.Bind(g.entries[function])
	g.code.Frame(source.FarReturn)
	if g.Functions[function].Start < g.LibraryStart {
		g.checkStack(function)
	}
	g.link(g.frames[function])
	g.held = syntax.Term{}
}

func (g *generator) link(frameSize int) {
	g.code.Emit(x86.MOV, object.Memory(di.Reg, 0, 2), bp)
	g.code.Emit(x86.POP, object.Memory(di.Reg, 2, 2))
	g.code.Emit(x86.POP, object.Memory(di.Reg, 4, 2))
	g.code.Emit(x86.MOV, bp, di)
	g.code.Frame(source.Linked)
	g.code.Emit(x86.LEA, sp, object.Memory(bp.Reg, int64(-frameSize), 0))
}

func (g *generator) leave() {
	g.code.Emit(x86.MOV, sp, bp)
	g.code.Emit(x86.POP, bp)
	g.code.Frame(source.FarReturn)
	g.code.Emit(x86.RETF)
	g.code.Frame(source.Linked)
}
