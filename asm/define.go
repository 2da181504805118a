package asm

import (
	"slices"
	"strings"
)

// singleLineMacro is what %define and its kin make.
type singleLineMacro struct {
	name      string
	params    []parameter // nil if it takes no parentheses
	body      []token
	alias     bool // defining or removing it does that to the macro that it names
	expanding bool
}

type parameter struct {
	name      string
	evaluated bool // =name
	quoted    bool // &name
	greedy    bool // name+
}

// defineDirective obeys a directive that makes or removes a single-line macro,
// and tells whether it was one.
func (p *preprocessor) defineDirective(directive string, args []token) bool {
	kind, ignoreCase := strings.CutPrefix(directive, "i")
	switch kind {
	case "define", "xdefine", "assign", "defstr", "deftok", "defalias", "strlen", "strcat", "substr", "pathsearch",
		"undef", "undefalias":
	default:
		return false
	}
	name, args, ok := p.macroName(args, directive)
	if !ok {
		return true
	}
	if !strings.HasSuffix(kind, "alias") {
		name = p.followAliases(name)
	}
	d := &singleLineMacro{name: name, alias: kind == "defalias"}
	switch kind {
	case "undef", "undefalias":
		delete(p.defines.exact, name)
		delete(p.defines.folded, strings.ToLower(name))
		return true
	case "define", "defalias", "xdefine":
		d.params, d.body = p.parameters(args)
		if kind == "xdefine" {
			d.body = p.expandBody(d)
		}
	case "assign":
		d.body = numberTokens(p.number(args))
	case "pathsearch":
		name, _ := p.text(args, kind)
		if found, err := p.a.files.find(name, p.a.at.line.file.Name); err == nil {
			name = found
		}
		d.body = []token{quoted(name)}
	default:
		d.body = p.stringFunction(strings.TrimPrefix(kind, "def"), args)
	}
	p.store(d, ignoreCase)
	return true
}

// macroName reads the name that a directive defines. Parts that touch, or that
// %+ joins, are expanded to make it.
func (p *preprocessor) macroName(args []token, directive string) (name string, rest []token, ok bool) {
	end := min(1, len(args))
	for end < len(args) && !args[end].spaced && (isAlphanumeric(args[end]) || args[end].kind == contextToken) {
		end++
	}
	parts := args[:end]
	if end > 1 {
		parts = p.expand(parts)
	}
	if len(parts) != 1 || parts[0].kind != identToken && parts[0].kind != contextToken {
		p.a.errorf("", "%%%s needs the name of a macro", directive)
		return "", nil, false
	}
	return p.resolveContext(parts[0]).text, args[end:], true
}

// parameters splits what follows a macro's name into its parameters and its body.
func (p *preprocessor) parameters(tokens []token) ([]parameter, []token) {
	if len(tokens) == 0 || !tokens[0].is("(") || tokens[0].spaced {
		return nil, tokens
	}
	params := []parameter{{}}
	for i, t := range tokens[1:] {
		last := &params[len(params)-1]
		switch {
		case t.is(")"):
			return params, tokens[i+2:]
		case t.is(","):
			params = append(params, parameter{})
		case t.is("="):
			last.evaluated = true
		case t.is("&"):
			last.quoted = true
		case t.is("+"):
			last.greedy = true
		case t.kind == identToken && last.name == "":
			last.name = t.text
		case !t.is("!"):
			p.a.errorf(t.text, "expected the name of a parameter, not %s", t.text)
		}
	}
	p.a.errorf("(", "the list of parameters has no closing )")
	return nil, nil
}

func (d *singleLineMacro) parameterIndex(t token) int {
	if t.kind != identToken {
		return -1
	}
	return slices.IndexFunc(d.params, func(param parameter) bool { return param.name == t.text })
}

// expandBody expands all of a macro's body but its parameters, for %xdefine.
func (p *preprocessor) expandBody(d *singleLineMacro) []token {
	body := slices.Clone(d.body)
	for i := range body {
		body[i].noExpand = d.parameterIndex(body[i]) >= 0
	}
	body = slices.Clone(p.expand(body))
	p.chargeTokens(4 * len(body)) // it is copied several times
	for i := range body {
		body[i].noExpand = false
	}
	return body
}

func (p *preprocessor) store(d *singleLineMacro, ignoreCase bool) {
	table, key := p.defines.table(d.name, ignoreCase)
	for i, old := range table[key] {
		if len(old.params) == len(d.params) {
			table[key][i] = d
			return
		}
	}
	table[key] = append(table[key], d)
}

func (p *preprocessor) isAlias(t token) bool {
	found := p.defines.lookup(t.text)
	return len(found) > 0 && found[0].alias && len(found[0].body) == 1
}

func (p *preprocessor) followAliases(name string) string {
	for p.isAlias(token{text: name}) && p.chargeTokens(1) {
		name = p.defines.lookup(name)[0].body[0].text
	}
	return name
}

func (p *preprocessor) isDefined(t token) bool {
	if t.kind == contextToken && len(p.contexts) == 0 {
		return false
	}
	name := p.followAliases(p.resolveContext(t).text)
	_, builtIn := p.builtIn(name)
	return builtIn || len(p.defines.lookup(name)) > 0
}
