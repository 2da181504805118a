package amd64

import (
	"slices"

	"example.com/bootlab/asm/source"
	"example.com/bootlab/tools/internal/lang/stage4/flow"
	"example.com/bootlab/tools/internal/lang/stage4/syntax"
)

// A call in a loop to a short function with no branches is replaced by that
// function's statements. Its variables keep the addresses that they would have
// had: they become further locals of the caller, past a gap for the link.

const (
	linkWords      = 2 // the return address and the saved rbp
	maxInlinedSize = 20
	maxInlinedVars = redZone / syntax.WordSize // they lie below rsp
)

// inlinedCall is a stretch of statements that stands for a call.
type inlinedCall struct {
	start, end int
	source.Inlined
}

type inliner struct {
	*flow.Graph
	named []bool // by label: its address is taken
	out   []syntax.Statement
	calls []inlinedCall // outer ones first
	// Bounds for the call that is being expanded.
	lastStatement int
	lastVariable  syntax.Var
}

// inline returns the program with calls expanded, and where those are.
func inline(g *flow.Graph, entered, named []bool) (*syntax.Program, []inlinedCall) {
	in := &inliner{Graph: g, named: named, out: make([]syntax.Statement, 0, len(g.Statements)+len(g.Statements)/8)}
	p := *g.Program
	p.Labels, p.Functions = slices.Clone(p.Labels), slices.Clone(p.Functions)
	for n, f := range g.Functions {
		p.Functions[n].Start = len(in.out)
		ownsFrame, loopEnd := n > 0 && in.ownsFrame(f, entered), 0
		for i := f.Start; i < f.End; i++ {
			s := &g.Statements[i]
			if s.Kind == syntax.LabelDef || s.Kind == syntax.Enter {
				p.Labels[s.Label].At = len(in.out)
				jumps := g.JumpsTo(s.Label)
				if len(jumps) > 0 && !entered[s.Label] {
					loopEnd = max(loopEnd, int(jumps[len(jumps)-1]))
				}
			}
			if s.Kind != syntax.Call || !ownsFrame || i > loopEnd || !in.try(s, syntax.Var(len(f.Locals))) {
				in.out = append(in.out, *s)
			}
		}
		p.Functions[n].End = len(in.out)
	}
	p.Statements, p.LibraryStart = in.out, len(in.out)
	return &p, in.calls
}

// ownsFrame reports whether nothing lies on the stack below the locals of f.
func (in *inliner) ownsFrame(f syntax.Function, entered []bool) bool {
	for i := f.Start; i < f.End; i++ {
		s := &in.Statements[i]
		machineCode := s.Kind == syntax.Data && !in.Is(i-1, syntax.LabelDef)
		visited := s.Kind == syntax.LabelDef && entered[s.Label] && !in.Is(in.JumpTarget(i), syntax.Return) && !in.Is(in.JumpTarget(i), syntax.Data)
		if machineCode || visited {
			return false
		}
	}
	return true
}

// try expands a call, or changes nothing.
func (in *inliner) try(call *syntax.Statement, locals syntax.Var) bool {
	statements, calls := len(in.out), len(in.calls)
	in.lastStatement, in.lastVariable = statements+maxInlinedSize, locals+maxInlinedVars
	if in.expand(*call, locals) {
		return true
	}
	in.out, in.calls = in.out[:statements], in.calls[:calls]
	return false
}

func (in *inliner) expand(call syntax.Statement, locals syntax.Var) bool {
	at := in.Labels[call.Label].At
	if !in.Is(at, syntax.Enter) || in.named[call.Label] {
		return false
	}
	// A function with no source lines becomes part of the line that calls it.
	hidden := in.Statements[at].Pos.Line == 0
	if !hidden && call.Pos.Line == 0 {
		return false
	}
	callee := &in.Functions[in.Statements[at].Function]
	base := locals + linkWords
	end := base + syntax.Var(len(callee.Locals))
	if len(call.Args) > len(callee.Locals) || end >= in.lastVariable {
		return false
	}
	in.passArguments(&call, base)
	record := inlinedCall{start: len(in.out), Inlined: source.Inlined{Name: callee.Name, Call: call.Pos}}
	outer := len(in.calls)
	for i := at + 1; i < callee.End && len(in.out) < in.lastStatement; i++ {
		s, ok := relocate(in.Statements[i], base)
		s.Function = call.Function
		if hidden {
			s.Pos = call.Pos
		}
		switch {
		case ok && s.Kind == syntax.Declare:
		case ok && s.Kind == syntax.Assign:
			in.out = append(in.out, s)
		case ok && s.Kind == syntax.Call && in.expand(s, end):
		case ok && s.Kind == syntax.Return && in.deliver(s, &call, end+1, record.start):
			record.end = len(in.out)
			for _, local := range callee.Locals {
				local.Offset += base.Offset()
				record.Locals = append(record.Locals, local)
			}
			if !hidden {
				in.calls = slices.Insert(in.calls, outer, record)
			}
			return true
		default:
			return false
		}
	}
	return false
}

func local(v syntax.Var) syntax.Term { return syntax.Term{Kind: syntax.Variable, Var: v} }

func (in *inliner) passArguments(call *syntax.Statement, base syntax.Var) {
	s := syntax.Statement{Kind: syntax.Assign, Function: call.Function, Pos: call.Pos, Text: call.Text}
	for n, arg := range call.Args {
		s.Dest, s.A = local(base+syntax.Var(n+1)), arg
		in.out = append(in.out, s)
	}
	if len(call.Args) == 0 {
		// A store into the gap gives the line of the call an address to stop at.
		s.Dest, s.A = local(base), syntax.Constant(0)
		in.out = append(in.out, s)
	}
}

// deliver turns the return of a body that begins at start into an assignment.
func (in *inliner) deliver(result syntax.Statement, call *syntax.Statement, unused syntax.Var, start int) bool {
	if result.IsBareReturn() {
		last := &in.out[len(in.out)-1]
		if len(in.out) == start || call.Dest.Kind == syntax.None {
			return len(in.out) > start
		}
		result.A = last.Dest
		if last.Dest.Kind != syntax.Variable {
			return false
		}
	}
	result.Kind = syntax.Assign
	result.Dest = call.Dest
	result.Update = call.Update
	if call.Dest.Kind == syntax.None {
		result.Dest = local(unused)
	}
	in.out = append(in.out, result)
	return true
}

// relocate moves the locals of s down the frame. It fails if s takes the
// address of one, from which the whole frame could be reached.
func relocate(s syntax.Statement, base syntax.Var) (moved syntax.Statement, ok bool) {
	ok = true
	move := func(t *syntax.Term) {
		if t.Var.IsLocal() {
			t.Var += base
			ok = ok && t.Kind != syntax.Address
		}
	}
	move(&s.Dest)
	move(&s.A)
	move(&s.B)
	s.Args = slices.Clone(s.Args)
	for i := range s.Args {
		move(&s.Args[i])
	}
	return s, ok
}
