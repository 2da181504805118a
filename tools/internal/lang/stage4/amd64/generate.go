// Package amd64 compiles stage-4 programs to x86-64 Linux executables.
//
// Frames, calls and globals are laid out exactly as the original compiler does
// it, and every assignment goes to memory at once. The speed comes from not
// reading memory back: see cache.go.
package amd64

import (
	"example.com/bootlab/asm/source"
	"example.com/bootlab/asm/x86"
	"example.com/bootlab/images"
	"example.com/bootlab/tools/internal/lang/stage4/flow"
	"example.com/bootlab/tools/internal/lang/stage4/object"
	"example.com/bootlab/tools/internal/lang/stage4/syntax"
)

const (
	loadAddress = 0x400000
	// Globals start at the first multiple of this after the code.
	globalsAlignment = 1 << 20
	// redZone is how far below rsp Linux promises not to write.
	redZone = 128
)

type generator struct {
	*flow.Graph
	code         *object.Buffer
	resultSeen   []bool
	highHalfSeen []bool
	entered      []bool // by label: control may come from outside its function
	inlined      []inlinedCall
	globals      []int64 // addresses
	at           int     // the current statement
	cache
}

// Compile returns the program as an ELF file, and the code within it.
func Compile(p *syntax.Program) (elf []byte, code *object.Linked, err error) {
	g := &generator{Graph: flow.New(p)}
	named := g.findEntries()
	p, g.inlined = inline(g.Graph, g.entered, named)
	g.Graph = flow.New(p)
	g.resultSeen, g.highHalfSeen = g.ResultSeen(true), g.HighHalfSeen()
	file := images.Executable{Base: loadAddress, Zeros: loadAddress + globalsAlignment}
	for {
		var variables []source.Symbol
		variables, file.ZerosSize = g.placeGlobals(file.Zeros)
		g.program()
		if code, err = g.code.Link(loadAddress + images.ELFCodeOffset); err != nil {
			return nil, nil, err
		}
		end := code.Origin + uint64(len(code.Code))
		if end <= file.Zeros {
			code.AddVariables(variables)
			file.Code, file.Debug = code.Code, code.Debug
			return file.Bytes(), code, nil
		}
		file.Zeros = (end/globalsAlignment + 1) * globalsAlignment
	}
}

func (g *generator) placeGlobals(start uint64) (variables []source.Symbol, size uint64) {
	g.globals = make([]int64, len(g.Globals))
	for _, i := range g.GlobalOrder {
		global := g.Globals[i]
		variables = append(variables, source.Symbol{
			Name: global.Name, Kind: source.Variable, Addr: start + size, Size: uint64(global.Size),
		})
		g.globals[i] = int64(start + size)
		size += uint64(global.Size)
	}
	// The last global is read as a whole word even if it is smaller.
	return variables, size + syntax.WordSize
}

// findEntries sets g.entered, and returns the labels whose address is taken.
func (g *generator) findEntries() (named []bool) {
	g.entered, named = make([]bool, len(g.Labels)), make([]bool, len(g.Labels))
	for i := range g.Statements {
		s := &g.Statements[i]
		at := g.labelAt(s)
		if s.Kind == syntax.Call || at >= 0 && g.Statements[at].Function != s.Function {
			g.entered[s.Label] = true
		}
		for t := range s.Terms {
			if t.Kind == syntax.LabelAddress {
				g.entered[t.Label()], named[t.Label()] = true, true
			}
		}
	}
	return named
}

// labelAt returns the statement that s jumps to, or a negative number.
func (g *generator) labelAt(s *syntax.Statement) int {
	if !s.Jumps() {
		return -1
	}
	return g.Labels[s.Label].At
}

func (g *generator) program() {
	g.code = object.New(x86.Mode64, g.Program)
	g.code.Function("rt.start", source.Outermost)
	if len(g.Functions[0].Locals) > 0 {
		g.code.Emit(x86.MOV, reg(rbp), reg(rsp))
	}
	inlined := g.inlined
	prologue := false
	var ends []int // of the inlined calls that are open
	for i := range g.Functions {
		g.plan(&g.Functions[i])
		for g.at = g.function.Start; g.at < g.function.End; g.at++ {
			for ; len(inlined) > 0 && inlined[0].start == g.at; inlined = inlined[1:] {
				g.code.BeginInlined(inlined[0].Inlined)
				ends = append(ends, inlined[0].end)
			}
			// Leading locals count as prologue, so that gdb stops after them.
			kind := g.Statements[g.at].Kind
			if kind != syntax.Declare || !prologue {
				g.code.Line(&g.Statements[g.at])
				prologue = kind == syntax.Enter
			}
			g.statement(&g.Statements[g.at])
			for ; len(ends) > 0 && ends[len(ends)-1] == g.at+1; ends = ends[:len(ends)-1] {
				g.code.EndInlined()
			}
		}
	}
	g.runtime()
}

func (g *generator) statement(s *syntax.Statement) {
	switch s.Kind {
	case syntax.LabelDef:
		g.arrive(s.Label)
		g.code.Bind(object.Label(s.Label))
		g.code.Symbol(source.Symbol{Name: g.Labels[s.Label].Name})
	case syntax.Enter:
		g.code.Bind(object.Label(s.Label))
		g.code.Symbol(source.Symbol{Name: g.function.Name, Kind: source.Function, Locals: g.function.Locals})
		g.enter()
	case syntax.Declare:
		if !g.Is(g.at+1, syntax.Declare) && !g.leaf {
			g.code.Emit(x86.LEA, reg(rsp), object.Memory(reg(rbp).Reg, s.A.Var.Offset(), 0))
		}
	case syntax.Goto:
		g.depart(s.Label)
		g.code.Jump(object.Label(s.Label))
		g.valid = everything
	case syntax.If:
		g.branch(s)
	case syntax.Assign:
		g.assign(s)
	case syntax.Call:
		g.call(s)
	case syntax.Return:
		if s.A.Kind != syntax.None {
			g.evaluate(rax, s.A, s.Operator, s.B)
		}
		g.leave()
		g.valid = everything
	case syntax.Data:
		g.code.Data(s.Bytes)
		g.valid = 0
	}
}

func (g *generator) enter() {
	g.code.Frame(source.NearReturn)
	g.code.Emit(x86.PUSH, reg(rbp))
	g.code.Frame(source.Pushed)
	g.code.Emit(x86.MOV, reg(rbp), reg(rsp))
	g.code.Frame(source.Linked)
	g.valid = 0
}

func (g *generator) leave() {
	g.code.Emit(x86.LEAVE)
	g.code.Frame(source.NearReturn)
	g.code.Emit(x86.RET)
	g.code.Frame(source.Linked)
}

func (g *generator) call(s *syntax.Statement) {
	g.storingArguments = true
	for i, arg := range s.Args {
		g.code.Emit(x86.MOV, object.Memory(reg(rsp).Reg, syntax.Var(linkWords+i+1).Offset(), 8), g.storable(arg, rax))
	}
	g.storingArguments = false
	g.code.Call(object.Label(s.Label))
	g.valid = 0
	switch {
	case s.Update != syntax.NoOperator:
		g.code.Emit(x86.MOV, reg(rcx), reg(rax))
		g.update(s, reg(rcx))
	case s.Dest.Kind != syntax.None:
		g.store(s.Dest, reg(rax))
	}
}

func (g *generator) branch(s *syntax.Statement) {
	a := s.A
	b := s.B
	comparison := s.Comparison
	if a.Kind == syntax.Number && !g.resultSeen[g.at] {
		a, b = b, a
		comparison = comparison.Mirror()
	}
	right := g.operand(b, rcx)
	left := g.operand(a, rax)
	if g.resultSeen[g.at] || left.Kind == x86.ImmArg || left.Kind == x86.MemArg && right.Kind == x86.MemArg {
		left = g.move(rax, left)
	}
	g.depart(s.Label)
	if left.Kind == x86.RegArg && right == object.Immediate(0) {
		g.code.Emit(x86.TEST, left, left)
	} else {
		g.code.Emit(x86.CMP, left, right)
	}
	g.code.JumpIf(object.Condition(comparison), object.Label(s.Label))
}
