package amd64

import (
	"math"

	"example.com/bootlab/asm/x86"
	"example.com/bootlab/tools/internal/lang/stage4/object"
	"example.com/bootlab/tools/internal/lang/stage4/syntax"
)

// register is a general register. Within a statement rax holds the left side
// and rcx the right; rdx is touched only to multiply and divide.
type register uint8

const (
	rax register = iota
	rcx
	rdx
	rbx
	rsp
	rbp
	rsi
	rdi
	r8
	r9
	r10
	r11
	r12
	r13
	r14
	r15
)

func reg(r register) x86.Arg              { return object.Register(int(r), 8) }
func narrow(r register, size int) x86.Arg { return object.Register(int(r), size) }

func fitsImmediate(v int64) bool { return v == int64(int32(v)) }

// home is the memory of a variable.
func (g *generator) home(v syntax.Var) x86.Arg {
	if v.IsLocal() {
		return object.Memory(reg(rbp).Reg, v.Offset(), 8)
	}
	return object.Memory(x86.NoReg, g.globals[v.Global()], 8)
}

// move copies from to r, and returns r. It changes no flag.
func (g *generator) move(r register, from x86.Arg) x86.Arg {
	switch {
	case from == reg(r):
	case from.Kind == x86.ImmArg && from.Value >= 0 && from.Value <= math.MaxUint32, from.Size == 4:
		g.code.Emit(x86.MOV, narrow(r, 4), from)
	case from.Size == 1 || from.Size == 2:
		g.code.Emit(x86.MOVZX, narrow(r, 4), from)
	default:
		g.code.Emit(x86.MOV, reg(r), from)
	}
	return reg(r)
}

func (g *generator) loadLabel(r register, label object.Label) x86.Arg {
	g.move(r, object.Immediate(0))
	g.code.Refer(object.Absolute32, label, 0)
	return reg(r)
}

// pointee is the memory that a Load term names. It may need scratch.
func (g *generator) pointee(t syntax.Term, scratch register) x86.Arg {
	pointer := g.value(t.Var)
	if pointer.Kind != x86.RegArg {
		pointer = g.move(scratch, pointer)
	}
	return object.Memory(pointer.Reg, 0, int(t.Width))
}

// operand returns t as a 64-bit register, memory or 32-bit constant operand,
// using scratch if it must.
func (g *generator) operand(t syntax.Term, scratch register) x86.Arg {
	var arg x86.Arg
	switch {
	case t.Kind == syntax.Number:
		arg = object.Immediate(t.Value)
	case t.Kind == syntax.Variable:
		arg = g.value(t.Var)
	case t.Kind == syntax.Load:
		arg = g.pointee(t, scratch)
	case t.Kind == syntax.LabelAddress:
		arg = g.loadLabel(scratch, object.Label(t.Label()))
	case t.Var.IsLocal():
		arg = reg(scratch)
		g.code.Emit(x86.LEA, arg, object.Memory(reg(rbp).Reg, t.Var.Offset(), 0))
	default:
		arg = object.Immediate(g.globals[t.Var.Global()])
	}
	if t.Not || arg.Kind == x86.MemArg && arg.Size < 8 || arg.Kind == x86.ImmArg && !fitsImmediate(arg.Value) {
		arg = g.move(scratch, arg)
	}
	if t.Not {
		g.code.Emit(x86.NOT, arg)
	}
	return arg
}

// storable is like operand, but never gives memory.
func (g *generator) storable(t syntax.Term, scratch register) x86.Arg {
	arg := g.operand(t, scratch)
	if arg.Kind == x86.MemArg {
		return g.move(scratch, arg)
	}
	return arg
}
