package syntax

import "strings"

// statement = [":" name | keyword ... | call | assignment] [";" comment]
func (p *Parser) statement() {
	if p.peek() == endOfLine {
		return
	}
	start := p.at
	if p.accept(":") {
		name := p.name("a name for the label")
		if name != "" {
			p.defineLabel(name, LabelDef)
		}
	} else {
		word := p.word()
		if p.here() == '(' || p.here() == '=' || !p.keyword(word) {
			p.at = start
			p.assignmentOrCall()
		}
	}
	p.expectEnd()
}

func (p *Parser) keyword(word string) bool {
	switch word {
	case "function":
		name := p.name("a name for the function")
		p.beginFunction(name)
		if name != "" {
			p.defineLabel(name, Enter)
		}
	case "local", "argument":
		name := p.name("a name for the variable")
		if name != "" {
			p.declareLocal(name, word == "argument")
		}
	case "global":
		p.global()
	case "goto":
		p.add(Statement{Kind: Goto, Label: p.target()})
	case "if":
		p.condition()
	case "return":
		p.result()
	case "byte":
		p.byteLine()
	case "string":
		p.stringLine()
	default:
		return false
	}
	return true
}

func (p *Parser) name(what string) string {
	name := p.word()
	if name == "" {
		p.expected(what)
	}
	return name
}

// global = "global" [number] name
func (p *Parser) global() {
	size := int64(WordSize)
	c := p.peek()
	if c == '-' {
		p.failAt(p.at, "a size cannot be negative")
		p.integer()
	} else if isDigit(c) || c == '\'' {
		size = p.integer()
	}
	name := p.name("a name for the variable")
	if name != "" {
		p.declareGlobal(name, size)
	}
}

// target = name
func (p *Parser) target() LabelID {
	id := p.useLabel(p.name("a label after goto"), "label")
	p.ignoreUpTo("", "goto takes one label")
	return id
}

// condition = "if" term comparison term "goto" target
func (p *Parser) condition() {
	s := Statement{Kind: If}
	s.A = p.term()
	s.Comparison = p.comparison()
	s.B = p.term()
	p.peek()
	start := p.at
	if p.word() != "goto" {
		p.at = start
		p.expected("goto after the comparison")
	}
	s.Label = p.target()
	p.add(s)
}

var comparisons = [...]struct {
	token string
	is    Comparison
}{
	{"==", Equal}, {"!=", NotEqual}, {"<=", LessOrEqual}, {">=", GreaterOrEqual}, {"<", Less}, {">", Greater},
	{"[=", BelowOrEqual}, {"]=", AboveOrEqual}, {"[", Below}, {"]", Above},
}

func (p *Parser) comparison() Comparison {
	for _, c := range comparisons {
		if p.accept(c.token) {
			return c.is
		}
	}
	p.expected("a comparison: == != < <= > >= or, unsigned, [ [= ] ]=")
	return Equal
}

// result = "return" [rvalue]
func (p *Parser) result() {
	s := Statement{Kind: Return}
	if p.peek() != endOfLine {
		p.rvalue(&s)
	}
	p.add(s)
	if s.Kind == Call {
		p.add(Statement{Kind: Return})
	}
}

// byteLine = "byte" number {"," number}
func (p *Parser) byteLine() {
	for more := true; more && !p.failed; more = p.accept(",") {
		p.peek()
		start := p.at
		value := p.integer()
		if value < 0 || value > 0xFF {
			p.failAt(start, "a byte is 0 to 255, not %d", value)
		}
		p.data(byte(value))
	}
}

// stringLine = "string" " " text
func (p *Parser) stringLine() {
	if !isSpace(p.here()) && p.here() != endOfLine {
		p.expected("a space after string")
	}
	text, _, _ := strings.Cut(p.text[p.at:], ";")
	// The original compiler drops tabs before it looks at a line.
	text = strings.TrimPrefix(strings.ReplaceAll(text, "\t", ""), " ")
	p.data([]byte(strings.TrimRight(text, " "))...)
	p.at = len(p.text)
}

func (p *Parser) data(bytes ...byte) {
	f := p.function()
	if f.End == f.Start || p.program.Statements[f.End-1].Kind != Data {
		p.add(Statement{Kind: Data})
	}
	last := &p.program.Statements[len(p.program.Statements)-1]
	last.Bytes = append(last.Bytes, bytes...)
}

// assignment = (name | "*" width name) [operator] "=" rvalue
func (p *Parser) assignmentOrCall() {
	s := Statement{Kind: Assign}
	start := p.at
	switch {
	case p.startsCall():
		p.call(&s)
		p.add(s)
		return
	case !strings.Contains(p.text, "=") && isNamePart(p.here()):
		p.failAt(start, "%s starts no statement: it is not a keyword, and neither ( nor = follows", p.word())
	case p.accept("*"):
		s.Dest = p.load()
	default:
		s.Dest = Term{Kind: Variable, Var: p.useVariable(p.name("a statement"))}
	}
	s.Update = p.operator()
	if !p.accept("=") {
		p.expected("= or an operator and =")
	}
	p.rvalue(&s)
	p.add(s)
}
