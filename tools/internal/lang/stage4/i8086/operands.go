package i8086

import (
	"math"

	"example.com/bootlab/asm/x86"
	"example.com/bootlab/tools/internal/lang/stage4/object"
	"example.com/bootlab/tools/internal/lang/stage4/syntax"
)

var (
	ax, cx, dx, bx = word(0), word(1), word(2), word(3)
	sp, bp, si, di = word(4), word(5), word(6), word(7)

	ds = x86.Arg{Kind: x86.RegArg, Reg: x86.DS, Size: 2}
	es = x86.Arg{Kind: x86.RegArg, Reg: x86.ES, Size: 2}
)

func word(num int) x86.Arg { return object.Register(num, 2) }

func immediate(v int) x86.Arg { return object.Immediate(int64(int16(v))) }

// words is a 64-bit operand, the lowest word first.
type words [4]x86.Arg

// Values are computed in the accumulator, DX:CX:BX:AX. ES:SI reaches far memory.
var accumulatorWords = words{ax, bx, cx, dx}

// Terms for the places that are not the program's.
var (
	accumulator = syntax.Term{Kind: syntax.Variable, Var: math.MinInt32}
	spare       = syntax.Term{Kind: syntax.Variable, Var: math.MinInt32, Value: spareWord}
	remainder   = syntax.Term{Kind: syntax.Variable, Var: math.MinInt32, Value: remainderWord}
)

func consecutive(first x86.Arg) words {
	w := words{first, first, first, first}
	for i := range w {
		w[i].Value += 2 * int64(i)
	}
	return w
}

func farMemory() words {
	first := object.Memory(si.Reg, 0, 2)
	first.Seg = x86.ES
	return consecutive(first)
}

func (g *generator) isFar(v syntax.Var) bool {
	return !v.IsLocal() && v != accumulator.Var && g.globals[v.Global()].far
}

// needsAccumulator reports whether t is beyond operand.
func (g *generator) needsAccumulator(t syntax.Term) bool {
	return t.Not || t.Kind == syntax.LabelAddress || t.Kind == syntax.Address && g.isFar(t.Var)
}

// variable returns the memory of a Variable term, or of the variable in another.
func (g *generator) variable(t syntax.Term) words {
	switch {
	case t == accumulator:
		return accumulatorWords
	case t.Var == accumulator.Var:
		return consecutive(object.Memory(x86.NoReg, t.Value, 2))
	case t.Var.IsLocal():
		return consecutive(object.Memory(bp.Reg, t.Var.Offset(), 2))
	}
	at := g.globals[t.Var.Global()]
	if !at.far {
		return consecutive(object.Memory(x86.NoReg, int64(at.offset), 2))
	}
	g.moveAddress(si, object.Paragraph, g.imageEnd, at.offset)
	g.code.Emit(x86.MOV, es, si)
	g.moveAddress(si, object.Nibble, g.imageEnd, at.offset)
	return farMemory()
}

// pointee returns the memory that a Load term names. The offset stays below
// 256, so no access wraps around the segment.
func (g *generator) pointee(t syntax.Term) words {
	low := g.variable(t)[0]
	middle := low
	middle.Value++
	if g.isFar(t.Var) {
		g.code.Emit(x86.PUSH, low)
	}
	g.code.Emit(x86.MOV, si, middle)
	for range 4 {
		g.code.Emit(x86.SHL, si, immediate(1))
	}
	g.code.Emit(x86.MOV, es, si)
	if g.isFar(t.Var) {
		g.code.Emit(x86.POP, si)
	} else {
		g.code.Emit(x86.MOV, si, low)
	}
	g.code.Emit(x86.AND, si, immediate(0xFF))
	return farMemory()
}

// operand returns the words of t, changing no register but SI and ES.
func (g *generator) operand(t syntax.Term) words {
	zero := immediate(0)
	w := words{zero, zero, zero, zero}
	switch t.Kind {
	case syntax.Number:
		for i := range w {
			w[i] = immediate(int(int16(t.Value >> (16 * i))))
		}
	case syntax.Variable:
		w = g.variable(t)
	case syntax.Address:
		g.addressInSI(t)
		w[0] = si
	case syntax.Load:
		memory := g.pointee(t)
		copy(w[:], memory[:t.Width/2])
		if t.Width == 1 {
			g.code.Emit(x86.MOV, si, memory[0])
			g.code.Emit(x86.AND, si, immediate(0xFF))
			w[0] = si
		}
	}
	return w
}

// addressInSI points SI at a variable in the first 64 KiB.
func (g *generator) addressInSI(t syntax.Term) {
	first := g.variable(t)[0]
	if first.Base == x86.NoReg {
		g.code.Emit(x86.MOV, si, immediate(int(first.Value)))
	} else {
		first.Size = 0
		g.code.Emit(x86.LEA, si, first)
	}
}

// move may change the flags.
func (g *generator) move(to, from x86.Arg) {
	switch {
	case to == from:
	case to.Kind == x86.RegArg && from == immediate(0):
		g.code.Emit(x86.XOR, to, to)
	default:
		g.code.Emit(x86.MOV, to, from)
	}
}

func (g *generator) moveWords(to, from words) {
	for i := range to {
		g.move(to[i], from[i])
	}
}

func (g *generator) moveAddress(to x86.Arg, part object.Reference, label object.Label, offset int) {
	g.code.Emit(x86.MOV, to, immediate(0))
	g.code.Refer(part, label, int32(offset))
}

func (g *generator) loadAddress(label object.Label, offset int) {
	g.moveAddress(ax, object.LowWord, label, offset)
	g.moveAddress(bx, object.HighWord, label, offset)
	g.move(cx, immediate(0))
	g.move(dx, immediate(0))
}

// load puts t in the accumulator.
func (g *generator) load(t syntax.Term) {
	if t == accumulator || t == g.held {
		return
	}
	g.share(step{action: loading, a: t}, func() {
		switch {
		case t.Kind == syntax.LabelAddress:
			g.loadAddress(g.addresses[t.Label()], 0)
		case t.Kind == syntax.Address && g.isFar(t.Var):
			g.loadAddress(g.imageEnd, g.globals[t.Var.Global()].offset)
		default:
			g.moveWords(accumulatorWords, g.operand(t))
		}
		if t.Not {
			for _, w := range accumulatorWords {
				g.code.Emit(x86.NOT, w)
			}
		}
	})
	g.held = (syntax.Term{})
	if t.Kind == syntax.Variable {
		g.held = t
	}
}

// store writes the accumulator to a variable, or through one.
func (g *generator) store(dest syntax.Term) {
	g.share(step{action: storing, a: dest}, func() {
		if dest.Kind == syntax.Variable {
			g.moveWords(g.variable(dest), accumulatorWords)
			return
		}
		memory := g.pointee(dest)
		for i := range dest.Width / 2 {
			g.move(memory[i], accumulatorWords[i])
		}
		if dest.Width == 1 {
			memory[0].Size = 1
			g.move(memory[0], object.Register(0, 1))
		}
	})
	g.held = (syntax.Term{})
	if dest.Kind == syntax.Variable {
		g.held = dest
	}
}

// setAside returns a term for t's value that operand can give.
func (g *generator) setAside(t syntax.Term) syntax.Term {
	g.load(t)
	g.store(spare)
	return spare
}
