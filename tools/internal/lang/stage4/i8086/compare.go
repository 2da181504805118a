package i8086

import (
	"math"

	"example.com/bootlab/asm/x86"
	"example.com/bootlab/tools/internal/lang/stage4/object"
	"example.com/bootlab/tools/internal/lang/stage4/syntax"
)

func (g *generator) branch(s *syntax.Statement, resultSeen bool) {
	comparison := s.Comparison
	if comparison == syntax.Equal || comparison == syntax.NotEqual {
		g.testEqual(s.A, s.B)
	} else {
		comparison = g.testOrder(s.A, comparison, s.B)
	}
	if resultSeen {
		g.code.Emit(x86.PUSHF)
		g.load(s.A)
		g.code.Emit(x86.POPF)
	}
	g.code.JumpIf(object.Condition(comparison), object.Label(s.Label))
}

// sides readies two terms for a comparison word by word. The left one comes
// back as the accumulator, or as a variable if the right is a number.
func (g *generator) sides(a, b syntax.Term) (left, right syntax.Term) {
	if g.needsAccumulator(b) {
		b = g.setAside(b)
	}
	if a.Kind != syntax.Variable || a.Not || a == g.held || b.Kind != syntax.Number {
		g.load(a)
		a = accumulator
	}
	return a, b
}

// testEqual sets the zero flag.
func (g *generator) testEqual(a, b syntax.Term) {
	if a.Kind == syntax.Number || b == g.held {
		a, b = b, a
	}
	a, b = g.sides(a, b)
	g.share(step{action: comparing, variant: byte(syntax.Equal), a: a, b: b}, func() {
		left, right := g.operand(a), g.operand(b)
		if b == syntax.Constant(0) {
			g.move(di, left[0])
			for _, w := range left[1:] {
				g.code.Emit(x86.OR, di, w)
			}
			return
		}
		done := g.code.NewLabel()
		for i := range left {
			g.code.Emit(x86.CMP, left[i], right[i])
			if i < len(left)-1 {
				g.code.JumpIf(x86.CondNE, done)
			}
		}
		g.code.Bind(done)
	})
}

// testOrder subtracts, and returns the comparison to look for in the flags. A
// long subtraction leaves no true zero flag, so only < and >= can be told.
func (g *generator) testOrder(a syntax.Term, c syntax.Comparison, b syntax.Term) syntax.Comparison {
	signed := c < syntax.Below
	if c == syntax.Greater || c == syntax.LessOrEqual || c == syntax.Above || c == syntax.BelowOrEqual {
		if b.Kind == syntax.Number && b.Value != math.MaxInt64 && b.Value != -1 {
			b.Value++
			c = c.Mirror().Opposite()
		} else {
			a, b = b, a
			c = c.Mirror()
		}
	}
	a, b = g.sides(a, b)
	if signed && b == syntax.Constant(0) {
		g.code.Emit(x86.CMP, g.operand(a)[3], immediate(0))
		return c
	}
	g.share(step{action: comparing, variant: byte(syntax.Less), a: a, b: b}, func() {
		left, right := g.operand(a), g.operand(b)
		g.code.Emit(x86.CMP, left[0], right[0])
		for i := 1; i < len(left); i++ {
			g.code.Emit(x86.MOV, di, left[i])
			g.code.Emit(x86.SBB, di, right[i])
		}
	})
	return c
}
