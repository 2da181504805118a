package asm

import (
	"os"
	"slices"
	"strings"
)

// condition is an %if that is still open.
type condition struct {
	sourceSite
	active  bool // its current branch is being assembled
	decided bool // no later branch can be
	hadElse bool
}

func (b *block) active() bool {
	return len(b.conditions) == 0 || b.conditions[len(b.conditions)-1].active
}

// conditional obeys a directive of the %if family, and tells whether it was one.
func (p *preprocessor) conditional(b *block, name string, args []token) bool {
	if test, ok := strings.CutPrefix(name, "if"); ok {
		holds := b.active() && p.test(test, p.substitute(args))
		b.conditions = append(b.conditions, condition{sourceSite: p.a.at, active: holds, decided: holds || !b.active()})
		return true
	}
	test, isElif := strings.CutPrefix(name, "elif")
	if !isElif && name != "else" && name != "endif" {
		return false
	}
	last := len(b.conditions) - 1
	if last < 0 {
		p.a.errorf("%"+name, "%%%s without %%if", name)
		return true
	}
	c := &b.conditions[last]
	switch {
	case name == "endif":
		b.conditions = b.conditions[:last]
	case c.hadElse:
		class := warnElseAfterElse
		if isElif {
			class = warnElifAfterElse
		}
		p.a.warnf(class, "%"+name, "%%%s after %%else is never assembled", name)
		c.active = false
	default:
		c.active = !c.decided && (!isElif || p.test(test, p.substitute(args)))
		c.decided, c.hadElse = c.decided || c.active, !isElif
	}
	return true
}

// test decides a condition; its name is what follows "%if".
func (p *preprocessor) test(name string, args []token) bool {
	if positive, ok := strings.CutPrefix(name, "n"); ok && name != "num" && byteAt(positive, 0) != 'n' || name == "nnum" {
		return !p.test(positive, args)
	}
	switch name {
	case "":
		return p.number(args) != 0
	case "defalias":
		return slices.ContainsFunc(args, p.isAlias)
	case "def":
		if len(args) > 0 && args[0].kind != identToken && args[0].kind != contextToken {
			p.a.errorf("", "%%ifdef needs the name of a macro")
		}
		return slices.ContainsFunc(args, p.isDefined)
	case "macro":
		return p.hasMacro(args)
	case "ctx":
		return len(p.contexts) > 0 && slices.ContainsFunc(args, func(t token) bool {
			return strings.EqualFold(t.text, p.contexts[len(p.contexts)-1].name)
		})
	case "env":
		return slices.ContainsFunc(args, func(t token) bool {
			_, set := os.LookupEnv(variableName(t))
			return set
		})
	case "usable":
		return standardPackage(join(args)) != ""
	case "using":
		return p.packages[strings.ToLower(join(args))]
	case "idn", "idni":
		return p.identical(p.expand(args), name == "idni")
	}
	return p.testTokens(name, p.expand(args))
}

func (p *preprocessor) testTokens(name string, args []token) bool {
	first := func() tokenKind {
		if len(args) == 0 {
			return endOfLine
		}
		return args[0].kind
	}
	switch name {
	case "empty":
		return len(args) == 0
	case "token":
		return len(args) == 1
	case "id":
		return first() == identToken
	case "str":
		return first() == stringToken
	case "num":
		for len(args) > 0 && (args[0].is("-") || args[0].is("+")) {
			args = args[1:]
		}
		return first() == numberToken
	}
	p.a.errorf("", "%%if%s is not a known condition", name)
	return false
}

func (p *preprocessor) identical(args []token, ignoreCase bool) bool {
	comma := slices.IndexFunc(args, func(t token) bool { return t.is(",") })
	if comma < 0 {
		p.a.errorf("", "%%ifidn needs two arguments with a comma between them")
		return false
	}
	return slices.EqualFunc(args[:comma], args[comma+1:], func(x, y token) bool {
		if x.kind == stringToken && y.kind == stringToken {
			x.text, y.text = unquote(x.text), unquote(y.text)
		}
		return x.kind == y.kind && (x.text == y.text || ignoreCase && strings.EqualFold(x.text, y.text))
	})
}
