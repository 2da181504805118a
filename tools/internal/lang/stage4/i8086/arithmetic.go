package i8086

import (
	"math/bits"

	"example.com/bootlab/asm/x86"
	"example.com/bootlab/tools/internal/lang/stage4/object"
	"example.com/bootlab/tools/internal/lang/stage4/syntax"
)

func (g *generator) assign(s *syntax.Statement, resultSeen bool) {
	switch {
	case s.Update == syntax.NoOperator || s.Operator != syntax.NoOperator:
		g.evaluate(s.A, s.Operator, s.B)
		g.finish(s, resultSeen)
	case resultSeen || !updatesInPlace(s) || s.Dest == g.held && s.A.Kind != syntax.Number:
		g.evaluate(s.Dest, s.Update, s.A)
		g.store(s.Dest)
	case s.A.Kind == syntax.Number:
		g.updateInPlace(s.Dest, s.Update, s.A)
	default:
		g.load(s.A)
		g.updateInPlace(s.Dest, s.Update, accumulator)
	}
}

// finish completes an assignment whose right side is in the accumulator.
func (g *generator) finish(s *syntax.Statement, resultSeen bool) {
	switch {
	case s.Update == syntax.NoOperator:
		g.store(s.Dest)
	case !resultSeen && updatesInPlace(s):
		g.updateInPlace(s.Dest, s.Update, accumulator)
	default:
		g.evaluate(s.Dest, s.Update, g.setAside(accumulator))
		g.store(s.Dest)
	}
}

func updatesInPlace(s *syntax.Statement) bool {
	return object.Instruction(s.Update) != x86.INVALID && (s.Dest.Kind == syntax.Variable || s.Dest.Width == syntax.WordSize)
}

func (g *generator) updateInPlace(dest syntax.Term, op syntax.Operator, right syntax.Term) {
	g.share(step{action: updating, variant: byte(op), a: dest, b: right}, func() {
		g.combine(g.operand(dest), op, g.operand(right))
	})
	g.held = syntax.Term{}
}

// combine does "left op= right" a word at a time.
func (g *generator) combine(left words, op syntax.Operator, right words) {
	instruction := object.Instruction(op)
	for i := range left {
		zero := right[i] == immediate(0)
		switch {
		case instruction == x86.AND && zero:
			g.move(left[i], right[i])
		case instruction == x86.AND && right[i] == immediate(-1):
		case zero && instruction != x86.ADC && instruction != x86.SBB:
		default:
			g.code.Emit(instruction, left[i], right[i])
			switch op {
			case syntax.Add:
				instruction = x86.ADC
			case syntax.Subtract:
				instruction = x86.SBB
			}
		}
	}
}

// evaluate leaves "a op b", or just a, in the accumulator.
func (g *generator) evaluate(a syntax.Term, op syntax.Operator, b syntax.Term) {
	if op == syntax.NoOperator {
		g.load(a)
		return
	}
	// The spare word stays on the right, where the other side might need it.
	if op.Commutes() && b != spare && (a.Kind == syntax.Number || b == g.held || g.needsAccumulator(b)) {
		a, b = b, a
	}
	if op == syntax.Multiply && b.Kind == syntax.Number && bits.OnesCount64(uint64(b.Value)) == 1 {
		op, b.Value = syntax.ShiftLeft, int64(bits.TrailingZeros64(uint64(b.Value)))
	}
	byRoutine := op == syntax.Multiply || op == syntax.Divide || op == syntax.Remainder
	if g.needsAccumulator(b) || byRoutine && b.Kind != syntax.Number && (b.Kind != syntax.Variable || g.isFar(b.Var)) {
		b = g.setAside(b)
	}
	g.load(a)
	g.share(step{action: operating, variant: byte(op), a: b}, func() {
		switch {
		case byRoutine:
			g.multiplyOrDivide(op, b)
		case op == syntax.ShiftLeft || op == syntax.ShiftRight:
			g.shift(op, b)
		default:
			g.combine(accumulatorWords, op, g.operand(b))
		}
	})
	g.held = syntax.Term{}
}

func (g *generator) multiplyOrDivide(op syntax.Operator, right syntax.Term) {
	if right.Kind == syntax.Number {
		g.moveWords(g.variable(spare), g.operand(right))
		right = spare
	}
	g.addressInSI(right)
	if op == syntax.Multiply {
		g.code.CallFar(g.label("multiply"))
		return
	}
	g.code.CallFar(g.label("divide"))
	if op == syntax.Remainder {
		g.moveWords(accumulatorWords, g.variable(remainder))
	}
}

func (g *generator) shift(op syntax.Operator, count syntax.Term) {
	const mostInlineBits = 2
	// order starts at the end of the accumulator where zeros come in.
	routine := "shift_left"
	first := x86.SHL
	rest := x86.RCL
	order := accumulatorWords
	if op == syntax.ShiftRight {
		routine = "shift_right"
		first = x86.SHR
		rest = x86.RCR
		order = words{dx, cx, bx, ax}
	}
	if count.Kind != syntax.Number || count.Value&15 > mostInlineBits {
		g.move(si, g.operand(count)[0])
		g.code.CallFar(g.label(routine))
		return
	}
	whole := int(count.Value&63) / 16
	for i := len(order) - 1; i >= 0; i-- {
		if i >= whole {
			g.move(order[i], order[i-whole])
		} else {
			g.move(order[i], immediate(0))
		}
	}
	for range count.Value & 15 {
		g.code.Emit(first, order[whole], immediate(1))
		for _, w := range order[whole+1:] {
			g.code.Emit(rest, w, immediate(1))
		}
	}
}
