package i8086

import (
	"example.com/bootlab/asm/source"
	"example.com/bootlab/tools/internal/lang/stage4/syntax"
)

// placeGlobals keeps globals in order and near if they all fit, and otherwise
// sends the arrays, and then the last ones, far.
func (p *plan) placeGlobals() {
	const largestScalar = 64
	var total int64
	for _, global := range p.Globals {
		if !global.Library {
			total += global.Size
		}
	}
	p.globals = make([]location, len(p.Globals))
	p.nearEnd = nearStart
	inLibrary := false
	for _, i := range p.GlobalOrder {
		global := p.Globals[i]
		size := int(global.Size)
		if !global.Library && total > nearBudget && (size > largestScalar || p.nearEnd+size > nearStart+nearBudget) {
			p.globals[i] = location{far: true, offset: p.farSize}
			p.farSize += size
			continue
		}
		if global.Library && !inLibrary {
			inLibrary = true
			p.nearEnd += syntax.WordSize // a small last global is still written as a word
		}
		p.globals[i] = location{offset: p.nearEnd}
		p.nearEnd += size
	}
	if p.farSize > 0 {
		p.farSize += syntax.WordSize
	}
}

// sizeFrames makes each frame large enough for every argument that is passed to
// its function, and for the locals of any function that it shares by goto.
func (p *plan) sizeFrames(diagnostics *source.Diagnostics) {
	words := make([]int, len(p.Functions))
	group := make([]int32, len(p.Functions))
	for i, f := range p.Functions {
		words[i], group[i] = len(f.Locals), int32(i)
	}
	root := func(f int32) int32 {
		for group[f] != f {
			group[f] = group[group[f]]
			f = group[f]
		}
		return f
	}
	mostArguments := 0
	for i := range p.Statements {
		s := &p.Statements[i]
		if !p.reachable[i] || s.Kind != syntax.Call && !s.Jumps() {
			continue
		}
		mostArguments = max(mostArguments, len(s.Args))
		at := p.jumpTarget(s.Label)
		if at == syntax.External {
			continue
		}
		to := &p.Statements[at]
		switch {
		case to.Kind == syntax.Enter:
			words[to.Function] = max(words[to.Function], len(s.Args))
		case to.Kind != syntax.Return:
			group[root(s.Function)] = root(to.Function)
		}
	}
	p.stackLimit = p.nearEnd + stackReserve + mostArguments*syntax.WordSize
	p.frames = make([]int, len(p.Functions))
	for i, f := range p.Functions {
		size := words[i] * syntax.WordSize
		over := p.stackLimit + size + linkSize - stackTop
		if over > 0 && p.reachable[f.Start] {
			diagnostics.Errorf(p.Statements[f.Start].Pos, "the locals here do not fit the boot target's stack, by %d bytes", over)
		}
		p.frames[root(int32(i))] = max(p.frames[root(int32(i))], size)
	}
	for i := range p.frames {
		p.frames[i] = p.frames[root(int32(i))]
	}
}

// jumpTarget returns the first statement at a label that is not a label, or External.
func (p *plan) jumpTarget(label syntax.LabelID) int {
	at := p.Labels[label].At
	if at == syntax.External {
		return at
	}
	return p.JumpTarget(at)
}
