package asm

import (
	"cmp"
	"strings"
)

// location is an offset in a section or, without one, a plain number.
type location struct {
	section *section
	offset  int64
}

func (l location) value() value {
	if l.section == nil {
		return value{n: l.offset}
	}
	return value{n: l.section.address + l.offset, section: l.section, bases: 1}
}

type symbol struct {
	name string
	location
	pass       int // in which it was last defined, or 0
	before     location
	passBefore int
	definition sourceSite
	size       int64 // of the first line with bytes after a label
	unit       uint8 // of that line
	isLabel    bool

	linkage     linkage
	declaredIn  int // the pass that set the linkage
	sequence    int // orders the definitions of a pass
	referenced  bool
	definedHere bool     // although it is declared extern
	base        *section // stands for its address, if the linker gives it one
}

type symbolTable struct {
	symbols        map[string]*symbol
	ordered        []*symbol
	pass           int
	changed        *symbol // the first that took a new value in this pass
	changes        int
	definitions    int  // in all passes
	usedUnresolved bool // this pass used a symbol that had no value yet
}

func (t *symbolTable) symbol(name string) *symbol {
	s := t.symbols[name]
	if s == nil {
		s = &symbol{name: name}
		t.symbols[name], t.ordered = s, append(t.ordered, s)
	}
	return s
}

func (a *assembler) define(s *symbol, to location) {
	imported := s.base != nil && to.section == s.base
	s.definedHere = s.definedHere || !imported
	if s.pass == a.pass {
		switch {
		case s.isImported() && !imported && !s.linkage.common:
			// A definition makes an extern a global, and what came between must be done again.
			s.location, s.definition, a.changed = to, a.at, s
		case s.location != to:
			a.errorf(s.spelling(), "%s is already defined, at %s", s.name, s.definition.outermost().shown)
		case !imported:
			a.warnf(warnRedefinedLabel, s.spelling(), "%s is defined again, with the same value", s.name)
		}
		return
	}
	a.definitions++
	s.sequence = a.definitions
	if a.pass > 1 && (s.pass == 0 || s.location != to) {
		a.changed, a.changes = cmp.Or(a.changed, s), a.changes+1
	}
	s.before, s.passBefore = s.location, s.pass
	s.location, s.pass, s.definition = to, a.pass, a.at
}

// spelling guesses how a line wrote the symbol, to put a caret under it.
func (s *symbol) spelling() string {
	dot := strings.LastIndexByte(s.name, '.')
	if dot > 0 {
		return s.name[dot:]
	}
	return s.name
}

// undoPass takes back the definitions of a pass that was given up.
func (t *symbolTable) undoPass() {
	for _, s := range t.ordered {
		if s.pass == t.pass {
			s.location, s.pass = s.before, s.passBefore
		}
	}
	t.pass--
}

// dropUndefined forgets the symbols that conditional assembly has now left out.
func (t *symbolTable) dropUndefined() {
	for _, s := range t.ordered {
		if s.pass != 0 && s.pass != t.pass {
			s.pass, s.definedHere, t.changed = 0, false, s
		}
	}
}

func (a *assembler) valueOf(s *symbol) value {
	s.referenced = true
	switch {
	case s.pass != 0:
		return s.value()
	case a.pass == 1:
		a.usedUnresolved = true
	case s.linkage.external && !a.isObject():
		a.errorf(s.spelling(), "%s is external, but a flat binary is not linked; define it, %%include its file, or use -f elf32", s.name)
	default:
		a.errorf(s.spelling(), "%s is not defined%s", s.name, a.suggestion(s))
	}
	return a.unresolved()
}

// suggestion names a symbol that differs only in case, or in its outer label.
func (a *assembler) suggestion(missing *symbol) string {
	if a.errors > 10 {
		return "" // the search is slow, and the cause is something larger
	}
	for _, s := range a.ordered {
		if s.pass != 0 && strings.EqualFold(s.spelling(), missing.spelling()) {
			return "; did you mean " + s.name + "?"
		}
	}
	return ""
}

func (t *symbolTable) symbolValues() map[string]int64 {
	values := make(map[string]int64, len(t.ordered))
	for _, s := range t.ordered {
		if s.pass != 0 && !s.generated() && !s.isImported() {
			values[s.name] = s.value().n
		}
	}
	return values
}

// generated tells whether the preprocessor made up the name.
func (s *symbol) generated() bool { return strings.HasPrefix(s.name, "..@") }

// label is the action of defining a symbol as the current address.
type label symbol

func (l *label) run(a *assembler) {
	l.isLabel, l.size, a.labelled = true, 0, (*symbol)(l)
	a.define((*symbol)(l), a.here)
}

type equate struct {
	symbol *symbol
	expr   *node
}

func (e *equate) run(a *assembler) {
	v := a.operandValue(e.expr)
	if a.isObject() && !v.unknown && (v.crossSection || v.wrt != noWrt || v.bases != 0 && v.bases != 1) {
		a.errorf("", "in an object file, equ needs a number, or one address plus a number")
	}
	a.define(e.symbol, v.location())
}
