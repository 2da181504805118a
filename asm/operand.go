package asm

import (
	"strings"

	"example.com/bootlab/asm/x86"
)

// qualifiers are the words such as "short" that an operand was given.
type qualifiers uint8

const (
	strict qualifiers = 1 << iota
	short
	near
	far
	to
	noSplit
	absolute
	relative
)

func qualifierNamed(name string) qualifiers {
	for i, known := range [...]string{"strict", "short", "near", "far", "to", "nosplit", "abs", "rel"} {
		if name == known {
			return 1 << i
		}
	}
	return 0
}

type operand struct {
	kind       x86.ArgKind
	size       uint8
	dispSize   uint8
	qualifiers qualifiers
	reg        x86.Reg
	expr       *node
	selector   *node // of a FarArg
	index      *node // of an address written as [base, index]
}

func (o *operand) has(q qualifiers) bool { return o.qualifiers&q != 0 }

// operand = { size | qualifier } ( register | [ segment ":" ] [ expression ] memory | expression [ ":" expression ] )
func (p *parser) operand(in *instruction) operand {
	var o operand
	p.qualifiers(&o, &o.size)
	t := p.peek()
	if len(t.text) == 3 && strings.EqualFold(t.text, "ptr") && p.peekAt(1).is("[") {
		p.fail(t, "NASM syntax has no ptr; leave it out")
	}
	if p.peek().is("[") {
		return p.memory(in, o, nil)
	}
	first := p.peek()
	o.kind, o.expr = x86.ImmArg, p.expression()
	reg, isRegister := o.expr.register()
	switch {
	case p.peek().is("["):
		return p.memory(in, o, o.expr)
	case isRegister && reg.Class() == x86.Segment && p.accept(":"):
		p.setSegment(in, first, reg)
		if p.peek().is("[") {
			return p.memory(in, o, nil)
		}
		o.expr = p.expression()
		if p.peek().is("[") {
			return p.memory(in, o, o.expr)
		}
		o.kind = x86.MemArg
	case isRegister:
		if o.size != 0 && int(o.size) != reg.Size() {
			p.a.warnf(warnRegisterSize, first.text, "the size before %s is ignored", reg)
		}
		o.kind, o.reg, o.expr = x86.RegArg, reg, nil
	case p.accept(":"):
		p.qualifiers(&o, &o.size)
		o.kind, o.selector, o.expr = x86.FarArg, o.expr, p.expression()
	case !p.atEnd() && strings.EqualFold(first.text, "offset"):
		p.fail(first, "NASM syntax has no offset; a label by itself is its address")
	}
	return o
}

func (p *parser) qualifiers(o *operand, size *uint8) {
	for {
		kw := p.keyword(p.peek())
		switch kw.class {
		case sizeKeyword:
			*size = kw.size
		case qualifierKeyword:
			o.qualifiers |= qualifierNamed(kw.name)
		default:
			return
		}
		p.next()
	}
}

// memory = "[" { size | qualifier | address size | segment ":" } expression [ "," expression ] "]"
func (p *parser) memory(in *instruction, o operand, displacement *node) operand {
	p.expect("[")
	for {
		p.qualifiers(&o, &o.dispSize)
		t := p.peek()
		kw := p.keyword(t)
		isOverride := kw.reg.Class() == x86.Segment && p.peekAt(1).is(":")
		isAddressSize := kw.class == prefixKeyword && kw.name[0] == 'a'
		if !isOverride && !isAddressSize {
			break
		}
		if isOverride {
			p.setSegment(in, t, kw.reg)
			p.next()
		} else {
			p.prefix(in, kw, true)
		}
		p.next()
	}
	o.kind, o.expr = x86.MemArg, p.expression()
	if displacement != nil {
		o.expr = p.newNode(node{op: opAdd, left: o.expr, right: displacement})
	}
	if p.accept(",") {
		o.index = p.expression()
	}
	p.expect("]")
	if p.defaultRel && !o.has(absolute) && in.segment < x86.FS {
		o.qualifiers |= relative
	}
	in.relative = in.relative || o.has(relative) && p.mode == x86.Mode64
	return o
}

func (p *parser) setSegment(in *instruction, t token, segment x86.Reg) {
	if in.segment != x86.NoReg && in.segment != segment {
		p.fail(t, "the instruction has two segment overrides, %s and %s", in.segment, segment)
	}
	in.segment = segment
}
