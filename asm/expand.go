package asm

import (
	"os"
	"slices"
	"strings"
)

// expand replaces the single-line macros in a line. It never changes the
// tokens that it is given.
func (p *preprocessor) expand(tokens []token) []token {
	if !slices.ContainsFunc(tokens, p.mayExpand) || !p.enter() {
		return tokens
	}
	defer p.leaveExpansion()
	for again := true; again && !p.a.stopped; {
		e := expansion{p: p, pending: append(make([]token, 0, len(tokens)+8), tokens...)}
		slices.Reverse(e.pending)
		tokens, again = p.paste(e.run(), true)
	}
	return tokens
}

func (p *preprocessor) enter() bool {
	if p.nesting >= maxMacroDepth {
		p.a.fatalf("macro arguments and %%[...] are nested deeper than the limit of %d", maxMacroDepth)
	}
	if !p.a.stopped {
		p.nesting++
	}
	return !p.a.stopped
}

func (p *preprocessor) leaveExpansion() { p.nesting-- }

func (p *preprocessor) mayExpand(t token) bool {
	switch t.kind {
	case identToken:
		return !t.noExpand && (looksBuiltIn(t.text) || len(p.defines.lookup(t.text)) > 0)
	case contextToken, envToken, pasteToken, directiveToken:
		return true
	}
	return false
}

// expansion is one scan of a line.
type expansion struct {
	p       *preprocessor
	pending []token            // last first
	open    []*singleLineMacro // one for each resumeToken in pending
}

func (e *expansion) run() []token {
	out := make([]token, 0, len(e.pending)+4)
	for t := e.next(); t.kind != endOfLine; t = e.next() {
		t = e.p.resolveContext(t)
		switch {
		case e.p.a.stopped:
		case t.kind == envToken:
			text, set := os.LookupEnv(variableName(t))
			if !set {
				e.p.a.warnf(warnEnvironment, t.text, "the environment variable %s is not set", variableName(t))
			}
			e.push(lex(nil, text), t.spaced)
		case t.kind == directiveToken && isFunctionCall(t, e.peek()):
			e.push(e.p.function(strings.ToLower(t.text[1:]), e.parenthesised()), t.spaced)
		case t.kind != identToken || t.noExpand || !e.replace(&t):
			out = append(out, t)
		}
	}
	return out
}

func (e *expansion) next() token {
	for len(e.pending) > 0 {
		last := len(e.pending) - 1
		t := e.pending[last]
		e.pending = e.pending[:last]
		if t.kind != resumeToken {
			return t
		}
		e.open[len(e.open)-1].expanding = false
		e.open = e.open[:len(e.open)-1]
	}
	return token{}
}

func (e *expansion) peek() token {
	for _, t := range slices.Backward(e.pending) {
		if t.kind != resumeToken {
			return t
		}
	}
	return token{}
}

// push puts tokens back to be scanned, in place of one with or without a space before it.
func (e *expansion) push(tokens []token, spaced bool) {
	if !e.p.chargeTokens(len(tokens) + 1) {
		return
	}
	for _, t := range slices.Backward(tokens) {
		e.pending = append(e.pending, t)
	}
	for i := len(e.pending) - 1; i >= 0; i-- {
		t := &e.pending[i]
		if t.kind != resumeToken {
			t.spaced = spaced || t.spaced && len(tokens) == 0
			return
		}
	}
}

// lookAhead returns what stands in the parentheses that come next, and how many
// tokens that is with the parentheses, or 0 if they are not closed.
func (e *expansion) lookAhead() (inside []token, length int) {
	depth := 0
	for _, t := range slices.Backward(e.pending) {
		switch {
		case t.kind == resumeToken:
			continue
		case t.is("("):
			depth++
		case t.is(")"):
			depth--
		}
		inside = append(inside, t)
		if depth == 0 {
			e.p.chargeTokens(len(inside))
			return inside[1 : len(inside)-1], len(inside)
		}
	}
	e.p.chargeTokens(len(inside))
	e.p.a.errorf("(", "the macro's arguments have no closing )")
	return nil, 0
}

func (e *expansion) skip(count int) {
	for range count {
		e.next()
	}
}

func (e *expansion) parenthesised() []token {
	inside, length := e.lookAhead()
	e.skip(length)
	return inside
}

// splitArguments splits at the commas outside parentheses and braces, into at
// most limit parts if limit is positive.
func splitArguments(tokens []token, limit int) [][]token {
	var parts [][]token
	start, depth := 0, 0
	for i, t := range tokens {
		switch {
		case t.is("("), t.is("{"):
			depth++
		case t.is(")"), t.is("}"):
			depth--
		case t.is(",") && depth == 0 && len(parts)+1 != limit:
			parts, start = append(parts, unbrace(tokens[start:i])), i+1
		}
	}
	return append(parts, unbrace(tokens[start:]))
}

// replace expands the macro that t names, if there is one to fit.
func (e *expansion) replace(t *token) bool {
	candidates := e.p.defines.lookup(t.text)
	if len(candidates) == 0 {
		text, ok := e.p.builtIn(t.text)
		if ok {
			e.push(lex(nil, text), t.spaced)
		}
		return ok
	}
	var inside []token
	var length int
	if e.peek().is("(") && slices.ContainsFunc(candidates, func(d *singleLineMacro) bool { return d.params != nil }) {
		inside, length = e.lookAhead()
	}
	for _, d := range candidates {
		var args [][]token
		if length > 0 && d.params != nil {
			args = splitArguments(inside, len(d.params)*int(boolToInt(d.params[len(d.params)-1].greedy)))
		}
		if len(args) > 0 && len(args) == len(d.params)-1 && d.params[len(args)].greedy {
			args = append(args, nil)
		}
		if len(args) != len(d.params) || length > 0 && d.params == nil {
			continue
		}
		t.noExpand = d.expanding
		if t.noExpand {
			return false
		}
		e.skip(length)
		body := e.p.instantiate(d, t.text, args)
		d.expanding, e.open = true, append(e.open, d)
		e.pending = append(e.pending, token{kind: resumeToken})
		e.push(body, t.spaced)
		return true
	}
	if length > 0 {
		e.p.a.warnf(warnDefineArguments, t.text, "no macro %s takes this number of arguments: %d", t.text, len(splitArguments(inside, 0)))
	}
	return false
}

// instantiate returns a macro's body with the arguments put in.
func (p *preprocessor) instantiate(d *singleLineMacro, calledAs string, args [][]token) []token {
	if d.params == nil && !slices.ContainsFunc(d.body, func(t token) bool { return t.kind == paramToken }) {
		return d.body
	}
	for i, param := range d.params {
		args[i] = p.expand(args[i])
		if param.evaluated {
			args[i] = numberTokens(p.a.evaluate(args[i]))
		}
		if param.quoted {
			args[i] = p.stringFunction("str", args[i])
		}
	}
	body := make([]token, 0, len(d.body))
	for at, t := range d.body {
		i := d.parameterIndex(t)
		switch {
		case t.text == "%,": // a comma, unless an empty argument follows
			next := d.parameterIndex(d.body[min(at+1, len(d.body)-1)])
			if next < 0 || len(args[next]) > 0 {
				body = append(body, token{text: ",", kind: punctToken})
			}
		case i >= 0 && p.chargeTokens(len(args[i])):
			body = appendSpaced(body, args[i], t.spaced)
		case t.text == "%?", t.text == "%*?":
			body = append(body, token{text: calledAs, kind: identToken, spaced: t.spaced})
		case t.text == "%??", t.text == "%*??":
			body = append(body, token{text: d.name, kind: identToken, spaced: t.spaced})
		default:
			body = append(body, t)
		}
	}
	return body
}

// appendSpaced appends tokens in place of one with or without a space before it.
func appendSpaced(out, tokens []token, spaced bool) []token {
	out = append(out, tokens...)
	if len(tokens) > 0 {
		out[len(out)-len(tokens)].spaced = spaced
	}
	return out
}

func isAlphanumeric(t token) bool {
	return t.kind == identToken || t.kind == numberToken || t.kind == floatToken || t.is("?")
}

// continuesExponent tells whether tokens[i] is the sign or the digits of an exponent,
// in a number that starts at tokens[0] and was written in parts, such as %1e+%2.
func continuesExponent(tokens []token, i int) bool {
	if tokens[0].kind != numberToken && tokens[0].kind != floatToken {
		return false
	}
	isSignAt := func(i int) bool {
		if i < 1 || i+1 >= len(tokens) || !tokens[i].is("+") && !tokens[i].is("-") {
			return false
		}
		before, after := tokens[i-1].text, tokens[i+1]
		return !tokens[i].spaced && !after.spaced && after.kind == numberToken && strings.ContainsAny(before[len(before)-1:], "eEpP")
	}
	return isSignAt(i) || isSignAt(i-1)
}

// paste makes one token of words that have come to touch, and, if explicit is
// set, of whatever %+ joins. It tells whether it joined any.
func (p *preprocessor) paste(tokens []token, explicit bool) ([]token, bool) {
	touches := func(left, right token) bool {
		return !right.spaced && isAlphanumeric(right) && (isAlphanumeric(left) || left.kind == contextToken || left.kind == directiveToken)
	}
	var out []token
	pasted := false
	for i := 0; i < len(tokens); {
		first, end := tokens[i], i+1
		for end < len(tokens) && (touches(tokens[end-1], tokens[end]) || continuesExponent(tokens[i:], end-i) ||
			explicit && (tokens[end].kind == pasteToken || tokens[end-1].kind == pasteToken)) {
			end++
		}
		if end == i+1 && (first.kind != pasteToken || !explicit) {
			i = end
			if pasted {
				out = append(out, first)
			}
			continue
		}
		if !pasted {
			out, pasted = append(make([]token, 0, len(tokens)), tokens[:i]...), true
		}
		var text strings.Builder
		for ; i < end && p.chargeText(len(tokens[i].text)); i++ {
			if tokens[i].kind != pasteToken {
				text.WriteString(tokens[i].text)
			}
		}
		start := len(out)
		out, i = lex(out, text.String()), end
		if len(out) > start {
			out[start].spaced = first.spaced
		}
	}
	if !pasted {
		return tokens, false
	}
	// Words that touch can still be read as two, such as 1 and ?.
	same := slices.EqualFunc(out, tokens, func(x, y token) bool { return x.text == y.text })
	return out, p.chargeTokens(len(out)) && !same
}

// variableName returns the environment variable that a token names.
func variableName(t token) string {
	name := strings.TrimPrefix(t.text, "%!")
	if isQuote(byteAt(name, 0)) {
		return strings.Trim(name, name[:1])
	}
	return name
}
