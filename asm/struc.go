package asm

// structure is a struc or an istruc that is still open.
type structure struct {
	closer   string
	name     *symbol
	openedAt sourceSite
	start    *int64 // of an istruc, in the pass that is running
}

func (p *parser) structureDirective(directive string) {
	if directive == "struc" || directive == "istruc" {
		p.openStructure(directive)
		return
	}
	last := len(p.structures) - 1
	opener, closer := "istruc", "iend"
	if directive == "endstruc" {
		opener, closer = "struc", directive
	}
	if last < 0 || p.structures[last].closer != closer {
		p.fail(token{text: directive}, "%s without %s", directive, opener)
		return
	}
	open := p.structures[last]
	if directive == "at" {
		p.field(open)
		return
	}
	p.structures = p.structures[:last]
	size := p.a.symbol(open.name.name + "_size")
	if directive == "iend" {
		p.add(actionFunc(func(a *assembler) { a.padTo(open, a.valueOf(size)) }))
		return
	}
	p.add(actionFunc(func(a *assembler) { a.define(size, location{offset: a.here.offset - open.name.offset}) }))
	if p.returnTo == nil && p.a.isObject() {
		p.returnTo = &elfSectionDirective{name: ".text"}
	} else if p.returnTo == nil {
		p.returnTo = actionFunc(func(a *assembler) { a.enterSection(".text") })
	}
	p.a.add(p.returnTo)
}

// struc = name [ "," offset ]; istruc = name
func (p *parser) openStructure(directive string) {
	name := p.next()
	if name.kind != identToken {
		p.unexpected(name, "the name of a structure")
		return
	}
	open := structure{closer: "iend", name: p.symbol(name.text), openedAt: p.a.at, start: new(int64)}
	if directive == "istruc" {
		p.add(actionFunc(func(a *assembler) { *open.start = a.here.offset }))
	} else {
		open.closer = "endstruc"
		offset := p.constant(0)
		if p.accept(",") {
			offset = p.expression()
		}
		p.add(enterAbsolute(offset))
		p.defineLabel(name.text)
	}
	p.structures = append(p.structures, open)
}

// field = offset [ "," statement ]
func (p *parser) field(open structure) {
	offset := p.expressionUnder(open.name.name)
	if p.failed {
		return
	}
	p.a.add(actionFunc(func(a *assembler) {
		a.padTo(open, a.sum(a.eval(offset), a.valueOf(open.name).scaled(-1)))
	}))
	if p.accept(",") {
		p.line(p.tokens)
	}
	p.expectEnd()
}

// padTo writes zeros up to an offset in an instance of a structure.
func (a *assembler) padTo(open structure, offset value) {
	if !a.isNumber(offset) {
		return
	}
	gap := offset.n - (a.here.offset - *open.start)
	if gap < 0 {
		a.errorf("", "what comes before this in %s is %d bytes too long, or out of order", open.name.name, -gap)
		return
	}
	a.reserve(gap, 1)
}

// finish reports what the end of the source has left open.
func (p *parser) finish() {
	for _, open := range p.structures {
		p.a.at = open.openedAt
		p.a.errorf("", "%s has no %s", open.name.name, open.closer)
	}
}
