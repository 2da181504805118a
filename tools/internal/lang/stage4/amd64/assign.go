package amd64

import (
	"example.com/bootlab/asm/x86"
	"example.com/bootlab/tools/internal/lang/stage4/object"
	"example.com/bootlab/tools/internal/lang/stage4/syntax"
)

func (g *generator) assign(s *syntax.Statement) {
	switch {
	case s.Update != syntax.NoOperator && s.Operator == syntax.NoOperator:
		g.store(s.Dest, g.evaluate(g.workRegister(s), s.Dest, s.Update, s.A))
	case s.Update != syntax.NoOperator:
		g.update(s, g.move(rcx, g.evaluate(rax, s.A, s.Operator, s.B)))
	case s.Operator == syntax.NoOperator && !g.resultSeen[g.at]:
		g.store(s.Dest, g.storable(s.A, g.workRegister(s)))
	default:
		g.store(s.Dest, g.evaluate(g.workRegister(s), s.A, s.Operator, s.B))
	}
}

// workRegister is where to compute the new value of s.Dest.
func (g *generator) workRegister(s *syntax.Statement) register {
	r, ok := g.registerOf(s.Dest.Var)
	// Only the first operand may be read from a register that is being overwritten.
	second := s.B
	if s.Update != syntax.NoOperator {
		second = s.A
	}
	if !ok || s.Dest.Kind != syntax.Variable || g.resultSeen[g.at] || second.Reads() && second.Var == s.Dest.Var {
		return rax
	}
	return r
}

// update finishes "dest op= right".
func (g *generator) update(s *syntax.Statement, right x86.Arg) {
	g.store(s.Dest, g.operate(rax, g.operand(s.Dest, rax), s.Update, right))
}

// evaluate computes "a op b", or just a, into r.
func (g *generator) evaluate(r register, a syntax.Term, op syntax.Operator, b syntax.Term) x86.Arg {
	if op == syntax.NoOperator {
		return g.move(r, g.operand(a, r))
	}
	if a.Kind == syntax.Number && op.Commutes() {
		a, b = b, a
	}
	right := object.Immediate(b.Value)
	if b.Kind != syntax.Number {
		right = g.operand(b, rcx)
	}
	return g.operate(r, g.operand(a, r), op, right)
}

// store writes a register or a constant to a variable, or through one. It keeps rax.
func (g *generator) store(dest syntax.Term, value x86.Arg) {
	if dest.Kind == syntax.Load {
		if value.Kind == x86.RegArg {
			value = narrow(register(value.Reg.Num()), int(dest.Width))
		} else {
			unused := 64 - 8*dest.Width
			value.Value = value.Value << unused >> unused
		}
		g.code.Emit(x86.MOV, g.pointee(dest, rcx), value)
		g.valid &^= g.shared
		return
	}
	g.code.Emit(x86.MOV, g.home(dest.Var), value)
	g.changed(dest.Var)
	r, ok := g.registerOf(dest.Var)
	if ok && (value == reg(r) || g.neededSoon(dest.Var)) {
		g.move(r, value)
		g.valid |= 1 << r
	}
}
