package syntax

import (
	"slices"

	"example.com/bootlab/asm/source"
)

// scope holds the names of the program, or of a library.
type scope struct {
	labels      map[string]LabelID
	globals     map[string]*globalName
	locals      map[string]Var
	early       []earlyUse
	globalBytes int64
}

type globalName struct {
	Var
	declared source.Pos // zero while it has only been used
}

// earlyUse is a name that was not yet defined where it stands.
type earlyUse struct {
	place
	name, what string
}

const (
	undefined  = -2 // the At of a label that has only been used
	undeclared = -1 // the Size of such a global
)

func newScope() scope {
	return scope{labels: map[string]LabelID{}, globals: map[string]*globalName{}, locals: map[string]Var{}}
}

func (p *Parser) function() *Function { return &p.program.Functions[len(p.program.Functions)-1] }

func (p *Parser) beginFunction(name string) {
	at := len(p.program.Statements)
	p.program.Functions = append(p.program.Functions, Function{Name: name, Start: at, End: at})
	if len(p.locals) > 0 {
		p.locals = map[string]Var{}
	}
}

func (p *Parser) labelNamed(name string) LabelID {
	id, ok := p.labels[name]
	if !ok {
		id = LabelID(len(p.program.Labels))
		p.labels[name] = id
		p.program.Labels = append(p.program.Labels, Label{Name: name, At: undefined, Library: p.library})
	}
	return id
}

// lastName is the place of the name that the cursor has just passed.
func (p *Parser) lastName(name string) place { return p.placeOf(p.at - len(name)) }

func (p *Parser) useLabel(name, what string) LabelID {
	id := p.labelNamed(name)
	if p.program.Labels[id].At == undefined && !p.failed {
		p.early = append(p.early, earlyUse{p.lastName(name), name, what})
	}
	return id
}

func (p *Parser) defineLabel(name string, kind Kind) {
	id := p.labelNamed(name)
	label := &p.program.Labels[id]
	if label.At == undefined {
		label.At = len(p.program.Statements)
	} else {
		p.errorTwice(p.lastName(name), p.program.Statements[label.At].Pos, "%s is already a label or function", name)
	}
	p.add(Statement{Kind: kind, Label: id})
}

func (p *Parser) globalNamed(name string) *globalName {
	g := p.globals[name]
	if g == nil {
		g = &globalName{Var: ^Var(len(p.program.Globals))}
		p.globals[name] = g
		p.program.Globals = append(p.program.Globals, Global{Name: name, Size: undeclared, Library: p.library})
	}
	return g
}

func (p *Parser) useVariable(name string) Var {
	if v, ok := p.locals[name]; ok {
		return v
	}
	g := p.globalNamed(name)
	if p.program.Globals[g.Global()].Size == undeclared && !p.failed {
		p.early = append(p.early, earlyUse{p.lastName(name), name, "variable"})
	}
	return g.Var
}

func (p *Parser) declareGlobal(name string, size int64) {
	g, where := p.globalNamed(name), p.lastName(name)
	if g.declared != (source.Pos{}) {
		p.errorTwice(where, g.declared, "global %s is declared twice", name)
		return
	}
	if size < 0 || size > MaxGlobalBytes-p.globalBytes {
		p.errorAt(where, "with %s the globals pass the limit of %d MiB; get large blocks from mmap", name, MaxGlobalBytes>>20)
		size = 0
	}
	g.declared = where.pos
	p.program.Globals[g.Global()].Size = size
	p.program.GlobalOrder = append(p.program.GlobalOrder, g.Global())
	p.globalBytes += size
}

func (p *Parser) declareLocal(name string, argument bool) {
	if _, ok := p.locals[name]; ok {
		p.errorAt(p.lastName(name), "%s is declared twice in this function", name)
		return
	}
	f := p.function()
	v := Var(len(f.Locals) + 1)
	p.locals[name] = v
	f.Locals = append(f.Locals, source.Local{Name: name, Offset: v.Offset(), Argument: argument})
	p.add(Statement{Kind: Declare, A: Term{Kind: Variable, Var: v}})
}

// resolve reports every use of a name that never got a definition.
func (p *Parser) resolve(externals []string) {
	for _, use := range p.early {
		if p.diagnostics.Full() {
			return
		}
		id, isLabel := p.labels[use.name]
		isLabel = isLabel && p.program.Labels[id].At != undefined
		g := p.globals[use.name]
		isGlobal := g != nil && g.declared != source.Pos{}
		variable := use.what == "variable"
		switch {
		case variable && isGlobal, !variable && isLabel:
		case variable && isLabel:
			p.errorAt(use.place, "no variable named %s; the address of the label is .%[1]s", use.name)
		case variable:
			p.errorAt(use.place, "no variable named %s; declare it with local or global", use.name)
		case slices.Contains(externals, use.name):
			p.program.Labels[id].At = External
		default:
			p.errorAt(use.place, "no %s named %s", use.what, use.name)
		}
	}
}
