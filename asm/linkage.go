package asm

import (
	"debug/elf"
	"strings"
)

// linkage is what global, extern, required and common say about a symbol.
type linkage struct {
	global     bool
	external   bool // another object may define it
	required   bool // it is listed even if nothing uses it
	common     bool
	weak       bool
	kind       elf.SymType
	visibility elf.SymVis
	size       int64
	align      int64 // of a common symbol
}

// linkageDirective = declaration { "," declaration }
func (p *parser) linkageDirective(directive string) {
	declarations := splitList(p.tokens, 0)
	if len(declarations) == 0 && p.a.isObject() {
		p.unexpected(p.peek(), "the name of a symbol")
	}
	last := len(declarations) - 1
	if last > 0 && len(declarations[last]) == 0 {
		p.a.warnf(warnLegacyCall, "", "the comma at the end of the line is ignored")
		declarations = declarations[:last]
	}
	for _, declaration := range declarations {
		switch {
		case p.a.isObject():
			p.start(declaration)
			p.declaration(directive)
		case directive != "global" && directive != "static" && len(declaration) > 0 && declaration[0].kind == identToken:
			p.symbol(declaration[0].text).linkage.external = true // only to explain why it is undefined
		}
	}
}

// declaration = name [ ":" { attribute } [ size ] ]
// or, after common: name size [ ":" alignment { attribute } ]
func (p *parser) declaration(directive string) {
	name := p.next()
	if name.kind != identToken {
		p.unexpected(name, "the name of a symbol")
		return
	}
	d := &declaration{symbol: p.symbol(name.text)}
	d.global, d.common, d.required = directive != "static", directive == "common", directive == "required"
	d.external = d.required || directive == "extern"
	if d.common {
		d.sizeExpr = p.expression()
	}
	if p.accept(":") {
		if d.common {
			d.alignExpr = p.expression()
		}
		for d.setAttribute(p.peek().text) {
			p.next()
		}
		if !p.atEnd() && !d.common {
			d.sizeExpr = p.expressionUnder(d.symbol.name)
		}
	}
	p.add(d)
}

// expressionUnder reads an expression whose local labels belong to outer.
func (p *parser) expressionUnder(outer string) *node {
	saved := p.outerLabel
	p.outerLabel = outer
	expr := p.expression()
	p.outerLabel = saved
	return expr
}

func (l *linkage) setAttribute(kw string) bool {
	switch strings.ToLower(kw) {
	case "function":
		l.kind = elf.STT_FUNC
	case "data", "object":
		l.kind = elf.STT_OBJECT
	case "weak":
		l.weak = true
	case "hidden":
		l.visibility = elf.STV_HIDDEN
	case "internal":
		l.visibility = elf.STV_INTERNAL
	case "protected":
		l.visibility = elf.STV_PROTECTED
	case "notype", "default", "strong":
	default:
		return false
	}
	return true
}

type declaration struct {
	symbol *symbol
	linkage
	sizeExpr, alignExpr *node
}

func (d *declaration) run(a *assembler) {
	s := d.symbol
	l := &s.linkage
	if s.declaredIn != a.pass {
		*l, s.declaredIn = d.linkage, a.pass
	} else if l.global != d.global {
		a.errorf(s.spelling(), "%s is declared both static and global", s.name)
	}
	l.external, l.required, l.common = l.external || d.external, l.required || d.required, l.common || d.common
	l.weak, l.kind, l.visibility = l.weak || d.weak, max(l.kind, d.kind), max(l.visibility, d.visibility)
	if d.sizeExpr != nil {
		l.size, _ = a.number(d.sizeExpr)
	}
	if d.alignExpr != nil {
		align, ok := a.number(d.alignExpr)
		if ok && a.isAlignment(align) {
			l.align = align
		}
	}
	if d.common || d.external && !s.definedHere && s.pass != a.pass {
		if s.base == nil {
			s.base = &section{name: s.name, external: s}
		}
		a.define(s, location{section: s.base})
	}
}

// isImported tells whether the linker gives the symbol its address.
func (s *symbol) isImported() bool { return s.base != nil && s.section == s.base }

// pragma refuses the pragmas that would change the output. As in NASM, others mean nothing.
func (a *assembler) pragma(args []token) {
	words := strings.Fields(strings.ToLower(join(args)))
	if len(words) < 2 {
		return
	}
	facility, name := words[0], words[1]
	ours := facility == "output" || facility == "asm" || facility == "elf" || facility == a.format.name
	switch {
	case ours && a.isObject() && strings.HasSuffix(name, "fix"):
		a.errorf(name, "the pragma %s is not supported; the options --prefix, --postfix, --lprefix and --lpostfix are", name)
	case facility == "preproc" && name == "sane_empty_expansion":
		a.errorf(name, "the pragma %s is not supported", name)
	}
}
