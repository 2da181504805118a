package asm

import (
	"strings"

	"example.com/bootlab/asm/x86"
)

func (p *parser) bracketedDirective() {
	name, last := p.next(), len(p.tokens)-1
	if name.kind != identToken {
		p.unexpected(name, "a directive")
		return
	}
	for last >= 0 && !p.tokens[last].is("]") {
		last--
	}
	if last < 0 {
		p.fail(name, "the directive has no closing ]")
		return
	}
	p.tokens = p.tokens[:last] // NASM ignores what follows the bracket
	p.directive(strings.ToLower(name.text), true)
}

func (p *parser) directive(name string, bracketed bool) {
	switch name {
	case "bits":
		p.setBits(p.next())
	case "use16", "use32", "use64":
		p.setBits(token{text: name[3:], kind: numberToken})
	case "userel", "useabs":
		p.defaultRel = name == "userel"
	case "cpu":
		p.setCPU()
	case "default":
		p.setDefault()
	case "org":
		p.org()
	case "section", "segment", "absolute":
		p.changeSection(name, bracketed)
	case "align", "alignb", "sectalign":
		p.align(name)
	case "struc", "endstruc", "istruc", "at", "iend":
		p.structureDirective(name)
	case "global", "static", "extern", "required", "common":
		p.linkageDirective(name)
	case "warning":
		p.warningDirective()
	case "map":
		p.a.warnf(warnAdvice, name, "map files are not supported; a listing (-l) shows where each line lies")
	case "pragma":
		p.a.pragma(p.tokens)
	case "list", "debug":
		// They change no byte.
	case "float":
		setting := strings.ToLower(join(p.tokens))
		if setting != "default" && setting != "near" && setting != "nodaz" {
			p.fail(p.peek(), "float %s is not supported; constants are rounded to nearest", setting)
		}
	default:
		p.fail(token{text: name}, "[%s] is not a known directive", name)
	}
}

func (p *parser) setBits(t token) {
	if t.text != "16" && t.text != "32" && t.text != "64" {
		p.unexpected(t, "16, 32 or 64")
		return
	}
	n, _ := parseNumber(t.text)
	p.mode = x86.Mode(n)
	needs := map[x86.Mode]x86.CPU{x86.Mode32: x86.CPU386, x86.Mode64: x86.CPUX64}[p.mode]
	if p.cpu != 0 && p.cpu < needs {
		p.fail(t, "cpu %s cannot run %d-bit code", p.cpu, n)
	}
	p.expectEnd()
}

var cpuSynonyms = [...]struct {
	names string
	cpu   x86.CPU
}{
	{" pentium ", x86.CPU586}, {" ppro pentiumpro p2 ", x86.CPU686}, {" p3 ", x86.CPUKatmai},
	{" p4 ", x86.CPUWillamette}, {" x86-64 ", x86.CPUX64}, {" ia64 ia-64 itanium any all default ", x86.CPULatest},
}

func (p *parser) setCPU() {
	name := strings.ToLower(join(p.tokens))
	for cpu := x86.CPU8086; cpu <= x86.CPULatest; cpu++ {
		if name == cpu.String() {
			p.cpu = cpu
			return
		}
	}
	for _, synonym := range cpuSynonyms {
		if strings.Contains(synonym.names, " "+name+" ") {
			p.cpu = synonym.cpu
			return
		}
	}
	p.unexpected(p.peek(), "a processor: 8086, 186, 286, 386, 486, 586, 686, p3, p4, prescott, x64 or any")
}

func (p *parser) setDefault() {
	t := p.next()
	switch strings.ToLower(t.text) {
	case "rel":
		p.defaultRel = true
	case "abs":
		p.defaultRel = false
	case "nobnd":
	default:
		p.unexpected(t, "rel or abs")
	}
	p.expectEnd()
}

func (p *parser) org() {
	if p.a.isObject() {
		p.fail(token{text: "org"}, "an object file has no org; the linker places it, as with ld -Ttext")
	}
	expr := p.expression()
	p.add(actionFunc(func(a *assembler) {
		origin, ok := a.criticalNumber(expr, "org")
		if ok && a.hasOrigin && origin != a.origin {
			a.errorf("", "the origin is already %#x; a section with vstart= gives code another address", a.origin)
		} else if ok {
			a.origin, a.hasOrigin = origin, true
		}
	}))
}

func (p *parser) changeSection(directive string, bracketed bool) {
	text := "[" + directive + " " + join(p.tokens) + "]"
	var change action
	if directive == "absolute" {
		change = enterAbsolute(p.expression())
	} else {
		change = p.section()
	}
	p.add(change)
	if !bracketed && !p.failed {
		p.userSection, p.returnTo = text, change
	}
}

func enterAbsolute(address *node) action {
	return actionFunc(func(a *assembler) { a.here, a.absolute = a.operandValue(address).location(), true })
}

// sectionName reads tokens up to the next space, since a section's name may hold any character.
func (p *parser) sectionName() string {
	text := p.next().text
	for !p.atEnd() && !p.peek().spaced {
		text += p.next().text
	}
	return text
}

// section = name { "progbits" | "nobits" | attribute "=" value }
func (p *parser) section() action {
	if p.atEnd() {
		p.unexpected(p.peek(), "the name of a section")
	}
	name := p.sectionName()
	if p.a.isObject() {
		return p.elfSection(name)
	}
	var settings []func(*assembler, *section)
	for !p.atEnd() {
		key := p.next()
		attribute := strings.ToLower(key.text)
		switch attribute {
		case "progbits", "nobits":
			settings = append(settings, func(a *assembler, s *section) {
				if s.size > 0 && s.noBits != (attribute == "nobits") {
					a.errorf(key.text, "section %s cannot become %s once it has contents", name, attribute)
					return
				}
				s.noBits = attribute == "nobits"
			})
		case "follows", "vfollows":
			p.expect("=")
			leader := p.sectionName()
			settings = append(settings, func(_ *assembler, s *section) {
				if attribute == "follows" {
					s.follows = leader
				} else {
					s.virtualFollows = leader
				}
			})
		case "start", "vstart", "align", "valign":
			p.expect("=")
			expr := p.expression()
			settings = append(settings, func(a *assembler, s *section) { a.setAttribute(s, attribute, expr) })
		default:
			p.a.warnf(warnOther, key.text, "a flat binary has no use for the section attribute %s", key.text)
			for !p.atEnd() && !p.peek().spaced {
				p.next()
			}
		}
	}
	return actionFunc(func(a *assembler) {
		s := a.enterSection(name)
		for _, set := range settings {
			set(a, s)
		}
	})
}

func (a *assembler) setAttribute(s *section, attribute string, expr *node) {
	n, ok := a.number(expr)
	switch {
	case !ok:
	case attribute == "start":
		s.explicitStart = optional{n, true}
	case attribute == "vstart":
		s.explicitVirtual = optional{n, true}
	case !a.isAlignment(n):
	case attribute == "align":
		s.align = max(s.align, n)
	default:
		s.virtualAlign = max(s.virtualAlign, n)
	}
}
