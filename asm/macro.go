package asm

import (
	"math"
	"slices"
	"strconv"
	"strings"
)

// macro is a multi-line macro.
type macro struct {
	name string
	arity
	defaults   [][]token
	body       []line
	unlisted   bool
	recursive  bool
	takesLabel bool // it uses %00
	expanding  bool
}

// arity is how many arguments a macro takes.
type arity struct {
	least, most int
	greedy      bool // the last takes the rest of the line
}

func (a arity) overlaps(b arity) bool {
	return (a.greedy || b.least <= a.most) && (b.greedy || a.least <= b.most)
}

// macroCall is one expansion of a macro.
type macroCall struct {
	macro     *macro
	calledAs  string
	site      sourceSite
	outermost *line
	label     []token
	args      [][]token
	rotation  int
	id        int
}

// parseArity reads: least [ "-" ( most | "*" ) ] [ "+" ] [ ".nolist" ]
func parseArity(tokens []token) (a arity, unlisted bool, rest []token, ok bool) {
	count := func() (int, bool) {
		if len(tokens) == 0 || tokens[0].kind != numberToken && tokens[0].kind != floatToken {
			return 0, false
		}
		text, suffix, _ := strings.Cut(tokens[0].text, ".")
		n, err := parseNumber(text)
		tokens, unlisted = tokens[1:], strings.EqualFold(suffix, "nolist")
		return int(n), err == nil && n >= 0 && n < math.MaxInt32
	}
	accept := func(text string) bool {
		found := len(tokens) > 0 && strings.EqualFold(tokens[0].text, text)
		if found {
			tokens = tokens[1:]
		}
		return found
	}
	a.least, ok = count()
	a.most = a.least
	if ok && accept("-") {
		a.most = math.MaxInt32
		if !accept("*") {
			a.most, ok = count()
		}
	}
	a.greedy = accept("+")
	unlisted = accept(".nolist") || unlisted
	return a, unlisted, tokens, ok && a.least <= a.most
}

func (p *preprocessor) macroHeader(directive string, args []token) (*macro, bool) {
	name, args, ok := p.macroName(args, directive)
	if !ok {
		return nil, false
	}
	m := &macro{name: name}
	m.arity, m.unlisted, args, ok = parseArity(p.expand(args))
	if !ok {
		p.a.errorf(name, "%%%s needs the number of parameters after the name, such as 0, 2, 1-3 or 1-*", directive)
	}
	m.defaults = splitList(args, 0)
	return m, ok
}

func (p *preprocessor) defineMacro(directive string, args []token, body []line) {
	m, ok := p.macroHeader(directive, args)
	if !ok {
		return
	}
	m.body, m.recursive = body, strings.HasSuffix(directive, "rmacro")
	m.takesLabel = slices.ContainsFunc(body, func(l line) bool {
		return slices.ContainsFunc(l.tokens, func(t token) bool { return t.text == "%00" })
	})
	table, key := p.macros.table(m.name, directive[0] == 'i')
	if len(m.defaults) > m.most-m.least && !m.greedy {
		p.a.warnf(warnMacroDefaults, m.name, "macro %s has more defaults than optional parameters", m.name)
	}
	if slices.ContainsFunc(table[key], func(old *macro) bool { return old.overlaps(m.arity) }) {
		p.a.warnf(warnRedefinedMacro, m.name, "macro %s is already defined for this number of arguments", m.name)
	}
	older := slices.DeleteFunc(table[key], func(old *macro) bool { return old.arity == m.arity && !old.expanding })
	table[key] = append([]*macro{m}, older...)
	p.chargeTokens(len(older))
}

func (p *preprocessor) removeMacro(directive string, args []token) {
	if m, ok := p.macroHeader(directive, args); ok {
		table, key := p.macros.table(m.name, directive == "unimacro")
		table[key] = slices.DeleteFunc(table[key], func(old *macro) bool { return old.arity == m.arity })
	}
}

func (p *preprocessor) hasMacro(args []token) bool {
	name, args, ok := p.macroName(args, "ifmacro")
	wanted, _, _, counted := parseArity(p.expand(args))
	if ok && !counted && p.a.parser.keywords.lookup(name).class == directiveKeyword {
		return !p.a.isObject() || !strings.EqualFold(name, "org") // in NASM these are macros
	}
	return ok && slices.ContainsFunc(p.macros.lookup(name), func(m *macro) bool { return !counted || m.overlaps(wanted) })
}

// findMacro returns the macro that a line calls, and its arguments.
func (p *preprocessor) findMacro(tokens []token) (*macro, [][]token) {
	if len(tokens) == 0 || tokens[0].kind != identToken {
		return nil, nil
	}
	candidates := p.macros.lookup(tokens[0].text)
	if len(candidates) == 0 {
		return nil, nil
	}
	args := splitList(tokens[1:], 0)
	counts := []int{len(args)}
	endsInComma := tokens[len(tokens)-1].is(",")
	if endsInComma {
		counts = append(counts, len(args)-1)
	} else if len(args) == 0 && p.endsInEmptyArgument {
		counts = append(counts, 1)
	}
	available := false
	for _, count := range counts {
		for _, m := range candidates {
			if m.expanding && !m.recursive {
				continue
			}
			available = true
			if count < m.least || count > m.most && !m.greedy {
				continue
			}
			if count != len(args) {
				p.a.warnf(warnLegacyCall, tokens[0].text, "an empty last argument makes this a call of %s with %d arguments", m.name, count)
			}
			if endsInComma {
				tokens = tokens[:len(tokens)-1] // it counts in choosing the macro, and is then dropped
			}
			return m, splitList(tokens[1:], max(m.most, 1))
		}
	}
	if available && p.a.parser.keyword(tokens[0]).class == notKeyword {
		p.a.parser.arityMismatch = tokens[0].text
	} else if available {
		p.a.warnf(warnMacroArguments, tokens[0].text, "no macro %s takes this number of arguments: %d", tokens[0].text, len(args))
	}
	return nil, nil
}

// callMacro expands a line that calls a macro, and tells whether it was one.
func (p *preprocessor) callMacro(tokens []token) bool {
	if len(p.macros.exact)+len(p.macros.folded) == 0 {
		return false
	}
	var label []token
	m, args := p.findMacro(tokens)
	if m == nil && len(tokens) > 1 && tokens[0].kind == identToken {
		size := 1 + int(boolToInt(tokens[1].is(":")))
		label, tokens = tokens[:size], tokens[size:]
		m, args = p.findMacro(tokens)
	}
	if m == nil {
		return false
	}
	missing := len(args) - m.least
	if missing >= 0 && missing < len(m.defaults) {
		args = append(args, m.defaults[missing:]...)
	}
	p.lastID++
	call := &macroCall{
		macro: m, calledAs: tokens[0].text, site: p.a.at, outermost: p.a.at.outermost(), args: args, id: p.lastID,
	}
	switch {
	case label == nil:
	case m.takesLabel:
		call.label = label[:1]
	case p.a.parser.keyword(label[0]).class != notKeyword:
		p.assembleLine(label) // a prefix
	default:
		p.assembleLine([]token{label[0], {text: ":", kind: punctToken}})
	}
	outer, wasExpanding := p.call, m.expanding
	p.call, m.expanding = call, true
	p.nested(m.body)
	p.call, m.expanding, call.args = outer, wasExpanding, nil
	return true
}

func (p *preprocessor) rotate(args []token) {
	by := p.number(args)
	if p.call == nil {
		p.a.errorf("%rotate", "%%rotate outside a macro")
		return
	}
	count := int64(len(p.call.args))
	if count > 0 {
		p.call.rotation = int((int64(p.call.rotation) + by%count + count) % count)
	}
}

// substitute puts in the arguments of the current call, and expands %[...].
func (p *preprocessor) substitute(tokens []token) []token {
	replaced := func(t token) bool { return t.kind == indirectToken || t.kind == paramToken && p.call != nil }
	if !slices.ContainsFunc(tokens, replaced) || !p.enter() {
		return tokens
	}
	defer p.leaveExpansion()
	out := make([]token, 0, len(tokens)+4)
	spaced := false // what an empty argument left behind
	for _, t := range tokens {
		replacement := []token{t}
		if t.kind == indirectToken && p.chargeText(len(t.text)) {
			replacement = p.expand(p.substitute(lex(nil, t.text[2:len(t.text)-1])))
		} else if replaced(t) && !p.a.stopped {
			replacement = p.argument(t)
		}
		if !p.chargeTokens(len(replacement) - 1) {
			return nil
		}
		out = appendSpaced(out, replacement, spaced || t.spaced)
		spaced = len(replacement) == 0 && (spaced || t.spaced)
	}
	out, _ = p.paste(out, false)
	p.endsInEmptyArgument = spaced
	return out
}

func (c *macroCall) arg(n int) []token {
	if n < 1 || n > len(c.args) {
		return nil
	}
	return c.args[(n-1+c.rotation)%len(c.args)]
}

// argument returns what a token such as %1 stands for in the current call.
func (p *preprocessor) argument(t token) []token {
	call, text := p.call, strings.Trim(t.text[1:], "{}")
	ident := func(name string) []token { return []token{{text: name, kind: identToken}} }
	switch {
	case text == ",", byteAt(text, 0) == '*':
		return []token{t} // for a single-line macro that this one defines
	case text == "0":
		return numberTokens(int64(len(call.args)))
	case text == "00":
		return call.label
	case text == "?":
		return ident(call.calledAs)
	case text == "??":
		return ident(call.macro.name)
	case byteAt(text, 0) == '%':
		return ident(localName(call.id, text[1:]))
	case strings.Contains(text, ":"):
		return p.argumentRange(t, text)
	}
	n, err := strconv.Atoi(text)
	if err != nil {
		return lex(nil, "%"+text)
	} else if isDigit(text[0]) {
		return call.arg(n)
	}
	name := strings.ToLower(join(call.arg(max(n, -n))))
	kw := p.a.parser.keywords.lookup("set" + name)
	if kw.class != instructionKeyword {
		p.a.errorf(t.text, "%s needs a condition code such as nz, not %q", t.text, name)
	} else if n < 0 {
		name = (kw.cond ^ 1).String()
	}
	return ident(name)
}

// argumentRange returns %{FIRST:LAST}, where negative numbers count from the end.
func (p *preprocessor) argumentRange(t token, text string) []token {
	var bounds [2]int
	for i, part := range strings.SplitN(text, ":", 2) {
		bounds[i], _ = strconv.Atoi(part)
		if bounds[i] < 0 {
			bounds[i] += len(p.call.args) + 1
		}
		if bounds[i] < 1 || bounds[i] > len(p.call.args) {
			p.a.errorf(t.text, "%s is outside the %d arguments of this call", t.text, len(p.call.args))
			return nil
		}
	}
	step := 1 - 2*int(boolToInt(bounds[0] > bounds[1]))
	out := slices.Clone(p.call.arg(bounds[0]))
	for n := bounds[0]; n != bounds[1]; n += step {
		out = append(append(out, token{text: ",", kind: punctToken}), p.call.arg(n+step)...)
	}
	return out
}

// localName is the label that %%name or %$name becomes.
func localName(id int, name string) string { return "..@" + strconv.Itoa(id) + "." + name }
